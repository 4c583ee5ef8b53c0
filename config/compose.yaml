# Beside this file: pimento.toml, and secrets.env with PIMENTO_ENTRA__CLIENT_SECRET and the other secrets.
services:
  pimento:
    build: ..
    restart: unless-stopped
    env_file: secrets.env
    volumes:
      - ./pimento.toml:/etc/pimento/pimento.toml:ro
      - store:/var/lib/pimento
    ports:
      - 127.0.0.1:8080:8080 # put a proxy with TLS in front
    read_only: true
    tmpfs: [/tmp] # for demo and doctor --live
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      nofile: { soft: 8192, hard: 8192 }
    stop_grace_period: 30s

volumes:
  store:
