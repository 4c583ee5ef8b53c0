# shellcheck shell=bash disable=SC2154 # deploy.sh and the other steps set the variables.
# Chat and integration tokens. They are written through Resource Manager, which never gives a value back, so whoever
# deploys needs no right to read the vault. The bot is given one version of each, so a new value reaches it only with a
# new revision, after `check` has passed.

VAULT_API=api-version=2024-11-01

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
    url=$(az rest --method get --url "$secrets/$name?$VAULT_API" --output json | jq -er .properties.secretUriWithVersion)
    jq -n --arg name "$name" --arg variable "$variable" --arg url "$url" \
      '{name: $name, variable: $variable, url: $url}' >>"$work/secrets"
  done 3<<<"$wanted"
  jq -s . "$work/secrets" | parameter secrets

  need --argjson stored "$stored" '($stored - [.secrets[].name])[]
    | "warning: the settings no longer use the secret \(.) in the vault; revoke it where it was issued"'
  unused=$(need '(env | keys | map(select(test("^PIMENTO_.+__")))) - [.secrets[].variable] | join(", ")')
  [[ -z $unused ]] || echo "warning: only the settings file and its secrets are deployed, so these are ignored: $unused"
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
