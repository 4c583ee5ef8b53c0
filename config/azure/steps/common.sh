# shellcheck shell=bash disable=SC2154 # deploy.sh and the other steps set the variables.
# What every step uses: failing, retrying, and deploying a stage of the template.

current_step=''
has_resources=false

die() {
  echo "deploy.sh: $*" >&2
  exit 1
}

# value_of OPTION [VALUE...]
value_of() {
  [[ ${2:-} && $2 != -* ]] || die "$1 needs a value"
  echo "$2"
}

step() {
  current_step=$1
  printf '\n== %s\n' "$1"
}

finish() {
  local status=$?
  remove_task || status=1
  rm -rf "$work"
  if ((status != 0)) && [[ $current_step ]]; then
    echo "deploy.sh: stopped at the step \"$current_step\". It is safe to run the same command again." >&2
    [[ $has_resources == false ]] ||
      echo "deploy.sh: the group $group has resources that cost money. docs/deploy-azure.md says how to remove them." >&2
  fi
  exit "$status"
}

# retry COMMAND...: for what fails while something new spreads through Azure or Entra.
# The command runs in a subshell. Do not call this in a condition, where bash would ignore the command's failures.
retry() {
  local try status
  for try in 1 2 3 4 5; do
    set +e
    (
      set -e
      "$@"
    )
    status=$?
    set -e
    ((status != 0 && try < 5)) || return "$status"
    echo "That failed, as it may while Azure catches up. Trying again in $((try * 15)) seconds." >&2
    sleep $((try * 15))
  done
}

random_id() { od -An -N6 -tx1 /dev/urandom | tr -d ' \n'; }

sha256() { sha256sum | cut -d ' ' -f 1; }

# need FILTER, base FILTER: read what `pimento azure-needs` and the template's base stage gave.
need() { jq -r "$1" "$work/needs.json"; }
base() { jq -r "$1" "$work/parameters/base"; }

# parameter NAME: keeps the JSON on standard input as the template's parameter, for every later stage.
parameter() {
  mkdir -p "$work/parameters"
  cat >"$work/parameters/$1"
}

text_parameter() { printf %s "$2" | jq -Rs . | parameter "$1"; }

# deploy STAGE: prints the deployment.
deploy() {
  text_parameter stage "$1"
  jq -n '{
    "$schema": "https://schema.management.azure.com/schemas/2019-04-01/deploymentParameters.json#",
    contentVersion: "1.0.0.0",
    parameters: ([inputs | {key: (input_filename | split("/") | last), value: {value: .}}] | from_entries)
  }' "$work"/parameters/* >"$work/parameters.json"
  az deployment group create --resource-group "$group" --name "pimento-$1" --mode Incremental \
    --template-file "$here/template.json" --parameters "@$work/parameters.json" --output json
}

# list URL: prints every page of a list from Graph or Resource Manager, as one array.
list() {
  local url=$1 page pages=''
  while [[ $url ]]; do
    page=$(az rest --method get --url "$url" --output json)
    pages+=$page
    url=$(jq -r '."@odata.nextLink" // .nextLink // ""' <<<"$page")
  done
  jq -s '[.[].value[]]' <<<"$pages"
}

# send METHOD URL: the body is standard input. It goes through a private file, since it may hold a secret.
send() {
  cat >"$work/body.json"
  az rest --method "$1" --url "$2" --headers Content-Type=application/json --body "@$work/body.json" --output none
  rm "$work/body.json"
}

make_base() {
  [[ $group_exists == true ]] || az group create --name "$group" --location "$location" --output none
  has_resources=true
  deploy base | jq -e .properties.outputs.base.value >"$work/base.json"
  parameter base <"$work/base.json"
}
