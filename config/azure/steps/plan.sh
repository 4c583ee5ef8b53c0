# shellcheck shell=bash disable=SC2154,SC2034 # deploy.sh and the other steps share the variables.
# What comes before the question, and changes nothing; and what is left to do at the end.

# Azure takes the settings as text, so they are converted to plain UTF-8.
read_settings() {
  [[ -f $config && -r $config ]] || die "cannot read $config; name the settings with --config"
  local encoding=UTF-8
  case $(od -An -N2 -tx1 <"$config" | tr -d ' \n') in
    fffe | ??00) encoding=UTF-16LE ;;
    feff | 00??) encoding=UTF-16BE ;;
  esac
  iconv -f "$encoding" -t UTF-8 <"$config" 2>/dev/null | LC_ALL=C sed $'1s/^\xef\xbb\xbf//; s/\r$//' >"$work/pimento.toml" ||
    die "$config is not UTF-8 or UTF-16; save it as UTF-8"
  grep -q '[^[:space:]]' "$work/pimento.toml" || die "$config is empty"
  ! grep -Eq '^[[:space:]]*[a-z_.]*(secret|token|password)[[:space:]]*=' "$work/pimento.toml" ||
    die "$config holds a secret, which must not be sent to Azure as a setting; give it in its PIMENTO_* variable"
  base64 <"$work/pimento.toml" | tr -d '\n' | jq -Rs . | parameter settings
}

read_subscription() {
  local account found
  account=$(az account show --output json)
  [[ $(jq -r .environmentName <<<"$account") == AzureCloud ]] || die "this script knows only Azure's global cloud"
  tenant=$(jq -r .tenantId <<<"$account")
  subscription=$(jq -r .id <<<"$account")
  subscription_name=$(jq -r .name <<<"$account")
  # This much can be seen without pimento, and so before anything is made.
  grep -qiF "$tenant" "$work/pimento.toml" ||
    die "entra.tenant_id in $config must be $tenant, the tenant of the subscription $subscription_name"
  group_id=/subscriptions/$subscription/resourceGroups/$group
  location=${location// /} location=${location,,}
  registration=''
  group_exists=$(az group exists --name "$group" --output json)
  if [[ $group_exists == true ]]; then
    found=$(az group show --name "$group" --output json)
    registration=$(jq -r --arg tag "$REGISTRATION_TAG" '.tags[$tag] // ""' <<<"$found")
    found=$(jq -r .location <<<"$found")
    [[ ${location:-$found} == "$found" ]] || die "the group $group is in $found, and cannot move; leave out --location"
    location=$found
  fi
  [[ $location ]] || die "there is no group $group in $subscription_name yet, so --location is needed"
}

# A pimento on this machine finds mistakes before anything is made, and lets the plan name the permissions.
preview_needs() {
  pimento azure-needs --help >/dev/null 2>&1 || return 0
  pimento --config "$config" azure-needs >"$work/needs.json"
  check_needs
  cp "$work/needs.json" "$work/planned.json"
}

check_needs() {
  [[ $(need .has_chat) == true ]] || die "nobody could reach this bot; add a [teams], [discord] or [slack] table to $config"
  [[ $(need .tenant_id) == "${tenant,,}" ]] ||
    die "entra.tenant_id is $(need .tenant_id), but the subscription $subscription_name is in the tenant $tenant"
}

show_needs() {
  need '"Permissions:",
    (.permissions[] | "  \(.name) (\(if .delegated then "delegated" else "application" end)), \(.why)"),
    (select(.azure_as_user) | "  user_impersonation of Azure Service Management (delegated), for Azure roles in native mode"),
    (select(.secrets != []) | "Secrets:", (.secrets[] | "  \(.variable)\(if .required then "" else " (optional)" end)")),
    (.warnings[] | "warning: \(.)")'
}

show_plan() {
  local scope=/subscriptions/$subscription image="a build of this checkout, unless the registry has one"
  [[ $group_exists == false ]] || scope=$group_id
  cat <<TEXT
Subscription:   $subscription_name ($subscription), in the tenant $tenant
Resource group: $group in $location, which $([[ $group_exists == true ]] && echo exists || echo "is new")
Registration:   ${registration:-a new one}
Settings:       $config
Image:          ${given_image:-$image}

This makes or updates a Container App, PostgreSQL, a registry, a vault, a log workspace, three managed identities, an
app registration and, for Teams, an Azure Bot. They cost about 25 to 40 US dollars a month.
It grants and consents to the permissions that the settings need, and removes those that they no longer need.
A token that is neither in its PIMENTO_* variable nor in the vault is asked for once the image is there.

TEXT
  if [[ -e $work/planned.json ]]; then
    show_needs
  else
    cat <<'TEXT'
The settings have NOT been checked, and their permissions are not known yet, since no pimento on this machine can say.
The image will do both. The permissions are then printed and granted with no further question. docs/entra.md lists them
all, and they may include granting every directory role. To see them first, put pimento on the PATH.
TEXT
  fi
  cat <<'TEXT'

ANYONE WHO CAN CHANGE THIS RESOURCE GROUP CAN MAKE THEMSELVES GLOBAL ADMINISTRATOR.
These hold a role on it, or inherit one. Reader is left out:
TEXT
  az role assignment list --scope "$scope" --include-inherited --output json | jq -r '
    map(select(.roleDefinitionName != "Reader")
      | "  \([.principalName, .principalId] | map(select(. != null and . != "")) | first) (\(.principalType)): \(.roleDefinitionName) at \(.scope)")
    | unique[]'
  echo "Not listed: those who are only eligible in PIM, and those with a role on one resource in the group."
}

confirm() {
  [[ $yes == false ]] || return 0
  local answer=''
  printf '\nGo on? [y/N] '
  read -r answer || true
  answer=${answer%$'\r'}
  [[ ${answer,,} != y && ${answer,,} != yes ]] || return 0
  current_step=''
  die "nothing was changed. Answer y, or give --yes, to go on"
}

show_what_remains() {
  printf '\npimento runs at https://%s. What remains for you, unless it is done:\n' "$(base .host)"
  [[ $(need .teams) == false ]] || echo "- Upload $PWD/$TEAMS_PACKAGE under Teams apps > Manage apps in the Teams admin center."
  [[ $(need .sentinel) != true ]] ||
    echo "- For Sentinel, give the identity $(base .graphPrincipalId) the role Monitoring Metrics Publisher on the data collection rule."
  echo "- Make a Conditional Access policy that requires MFA, every time, for the app $registration."
  jq -r --arg bot "$(base .graphPrincipalId)" '.role_assignments | select(. != [])
    | "- Give the bot its Azure roles, as an Owner of each scope. User Access Administrator makes it as strong as Owner there.",
      (.[] | "  az role assignment create --assignee-object-id \($bot) --assignee-principal-type ServicePrincipal --role \(.role | @sh) --scope \(.scope | @sh)")' \
    "$work/needs.json"
}
