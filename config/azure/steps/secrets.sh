# shellcheck shell=bash disable=SC2154 # deploy.sh and the other steps set the variables.
# Chat and integration tokens. They are written through Resource Manager, which never gives a value back, so whoever
# deploys needs no right to read the vault. The bot is given one version of each, so a new value reaches it only with a
# new revision, after `check` has passed.

VAULT_API='api-version=2024-11-01'

store_secrets() {
  local secrets stored wanted name variable required value url unused
  secrets=$(base .vaultId)/secrets
  stored=$(list "$secrets?$VAULT_API" | jq 'map(.name)')
  wanted=$(need '.secrets[] | "\(.name) \(.variable) \(.required)"')
  : >"$work/secrets"
  # The list is on its own descriptor, since standard input is for the person's answers.
  while read -r name variable required <&3; do
    [[ $name ]] || continue
    value=${!variable:-}
    if [[ $value != *[![:space:]]* ]]; then
      value=''
      if jq -e --arg name "$name" 'index($name)' <<<"$stored" >/dev/null; then
        echo "$variable is kept. To replace it, set that variable and run this again."
      elif [[ $required == true ]]; then
        value=$(ask_for_secret "$variable")
      else
        echo "$variable is optional, and not set."
        continue
      fi
    fi
    if [[ $value ]]; then
      printf %s "$value" | jq -Rs '{properties: {value: .}}' | send put "$secrets/$name?$VAULT_API"
      echo "$variable is stored."
    fi
    url=$(latest_version "$name")
    jq -n --arg name "$name" --arg variable "$variable" --arg url "$url" \
      '{name: $name, variable: $variable, url: $url}' >>"$work/secrets"
  done 3<<<"$wanted"
  jq -s . "$work/secrets" | parameter secrets

  retire_secrets "$stored"
  unused=$(need '(env | keys | map(select(test("^PIMENTO_.+__")))) - [.secrets[].variable] | join(", ")')
  [[ -z $unused ]] || echo "warning: only the settings file and its secrets are deployed, so these are ignored: $unused"
}

latest_version() {
  az rest --method get --url "$(base .vaultId)/secrets/$1?$VAULT_API" --output json | jq -er .properties.secretUriWithVersion
}

# retire_secrets STORED: what the settings no longer use stays known to the app, since the old revision may still use it.
retire_secrets() {
  local names name url
  names=$(jq -r --argjson stored "$1" '($stored - [.secrets[].name, "settings"])[] | select(test("^[a-z0-9-]+$"))' "$work/needs.json")
  for name in $names; do
    echo "warning: the settings no longer use the secret $name in the vault; revoke it where it was issued" >&2
    url=$(latest_version "$name")
    jq -n --arg name "$name" --arg url "$url" '{name: $name, url: $url}'
  done | jq -s . | parameter retiredSecrets
}

ask_for_secret() {
  local value=''
  if [[ -t 0 ]]; then
    read -rsp "Paste the value of $1 (it is not shown): " value || true
    echo >&2
  fi
  [[ $value == *[![:space:]]* ]] || die "the settings need a secret that the vault lacks; set $1"
  printf %s "$value"
}
