# Beside this file: pimento.toml, and secrets.env with PIMENTO_ENTRA__CLIENT_SECRET and the other secrets.
# Write each as NAME='value': without single quotes, Compose expands $ and cuts the value at " #".
services:
  pimento:
    build: ..
    restart: unless-stopped
    env_file: secrets.env
    volumes:
      - ./pimento.toml:/etc/pimento/pimento.toml:ro
      # For credential = "certificate", with certificate_file = "pimento.pem" (or a PFX). Owned by 10001, mode 0400.
      # - ./pimento.pem:/etc/pimento/pimento.pem:ro
      - store:/var/lib/pimento
    ports:
      - 127.0.0.1:8080:8080 # put a proxy with TLS in front
    read_only: true
    tmpfs: [/tmp] # for demo and doctor
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      nofile: { soft: 8192, hard: 8192 }
    stop_grace_period: 30s

volumes:
  store:
