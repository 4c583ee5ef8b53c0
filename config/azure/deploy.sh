#!/usr/bin/env bash
# Deploys pimento to Azure, or updates it. docs/deploy-azure.md is the guide.
#
# Every step looks at what is there and adds what is missing, so the script may be run again at any point.
# What the settings need is never worked out here: `pimento azure-needs` says it, from the image that will run.
# shellcheck source-path=SCRIPTDIR
set -euo pipefail
shopt -s inherit_errexit

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/steps/common.sh"
source "$here/steps/plan.sh"
source "$here/steps/image.sh"
source "$here/steps/containers.sh"
source "$here/steps/secrets.sh"
source "$here/steps/entra.sh"

usage() {
  cat <<'TEXT'
Usage: deploy.sh --resource-group NAME [--location REGION] [--config FILE] [--image IMAGE | --rebuild] [--yes]

Deploys pimento to the subscription that `az account show` names. Run it again to update.

  --resource-group NAME  A group for pimento alone. It is made if it is not there
  --location REGION      Where a new group goes, such as westeurope
  --config FILE          The settings (default: pimento.toml)
  --image IMAGE          Copy this image, in place of building one from this checkout
  --rebuild              Build even if these sources have been built, to get Debian's updates
  --yes                  Do not ask before starting

A chat or integration token is taken from its PIMENTO_* variable, or else kept from the last run, or else asked for.
TEXT
}

group='' location='' config=pimento.toml given_image='' rebuild=false yes=false
while (($#)); do
  [[ $1 != --*=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
  case $1 in
    --resource-group | -g) group=$(value_of "$@") && shift ;;
    --location | -l) location=$(value_of "$@") && shift ;;
    --config) config=$(value_of "$@") && shift ;;
    --image) given_image=$(value_of "$@") && shift ;;
    --rebuild) rebuild=true ;;
    --yes | -y) yes=true ;;
    --help | -h) usage && exit ;;
    *) die "there is no option $1; --help lists them" ;;
  esac || exit
  shift
done
[[ $group ]] || die "--resource-group is needed; --help lists the options"
[[ -z $given_image || $rebuild == false ]] || die "give --image or --rebuild, not both"
for tool in az jq base64 gzip iconv sha256sum; do
  command -v "$tool" >/dev/null || die "$tool is not installed; Azure Cloud Shell has all that this script needs"
done

work=$(mktemp -d)
trap finish EXIT
trap 'exit 130' INT
trap 'exit 143' TERM HUP

step "Read the settings and the subscription"
read_settings
read_subscription
preview_needs
show_plan
confirm

step "Make the identities, registry, vault, logs and environment"
make_base
step "Get the image"
get_image
step "Ask the image what the settings need"
learn_needs
step "Put the secrets in the vault"
store_secrets
step "Find or make the app registration"
find_registration
step "Check the settings with their secrets"
check_settings

# The Graph identity is first used after this, since Azure keeps its token for a day. The database takes minutes to
# make, in which the permissions spread.
step "Grant the permissions"
grant_permissions
step "Set up sign-in"
set_up_sign_in
step "Make the database"
retry deploy database >/dev/null
step "Start the bot"
start_bot
step "Remove the permissions that the settings no longer need"
remove_spare_permissions
if [[ $(need .teams) == true ]]; then
  step "Write the Teams package"
  write_teams_package
fi
show_what_remains
step "Run doctor"
run_doctor
