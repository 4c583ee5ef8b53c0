# shellcheck shell=bash disable=SC2154 # deploy.sh and the other steps set the variables.
# What lives in Entra: the Graph identity's application permissions, and the registration that people sign in to.

GRAPH=https://graph.microsoft.com/v1.0
GRAPH_APP=00000003-0000-0000-c000-000000000000
RESOURCE_MANAGER_APP=797f4846-ba00-4fd7-ba43-dac1f8f63013
REGISTRATION_TAG=pimento-registration

# Any member can register an app under any name, so the registration is known by its id, in a tag of the group.
# Until there is an id, the tag holds a random name, under which a run that was cut short finds its app again.
find_registration() {
  local app
  if [[ -z $registration ]]; then
    tag_registration "pimento-$(random_id)"
  fi
  if [[ $registration == pimento-* ]]; then
    app=$(az ad app create --display-name "$registration" --sign-in-audience AzureADMyOrg --output json)
    tag_registration "$(jq -r .appId <<<"$app")"
  else
    app=$(az ad app show --id "$registration" --output json) ||
      die "cannot read the app $registration. If it was deleted, take the tag $REGISTRATION_TAG off the group"
  fi
  jq -e '.passwordCredentials + .keyCredentials | length == 0' <<<"$app" >/dev/null ||
    die "the app $registration has a secret or a certificate, which this script never makes. Find out why, and remove it"
  registration_object=$(jq -er .id <<<"$app")
  text_parameter clientId "$registration"
  echo "The registration is $(jq -r .displayName <<<"$app") ($registration)."
}

tag_registration() {
  az tag update --resource-id "$group_id" --operation Merge --tags "$REGISTRATION_TAG=$1" --output none
  registration=$1
}

# Writes $work/APP.json, the API's service principal with the permissions that it offers.
read_api() { az ad sp show --id "$1" --output json >"$work/$1.json"; }

# permission_ids APP KIND NAMES: prints [{id, value}] for a JSON array of names.
permission_ids() {
  jq --arg kind "$2" --argjson names "$3" '.[$kind] as $offered | $names
    | map(. as $name | ($offered | map(select(.value == $name)) | first) // error("Entra offers no permission \($name)") | {id, value})' \
    "$work/$1.json"
}

assignments_url() { echo "$GRAPH/servicePrincipals/$(base .graphPrincipalId)/appRoleAssignments"; }

grant_permissions() {
  read_api "$GRAPH_APP"
  read_api "$RESOURCE_MANAGER_APP"
  roles=$(permission_ids "$GRAPH_APP" appRoles "$(need '[.permissions[] | select(.delegated | not).name]')")
  echo "This takes the role Global Administrator or Privileged Role Administrator, active now."
  retry add_missing_roles
}

add_missing_roles() {
  local graph held missing id name
  graph=$(jq -r .id "$work/$GRAPH_APP.json")
  held=$(list "$(assignments_url)" | jq --arg graph "$graph" 'map(select(.resourceId == $graph).appRoleId)')
  missing=$(jq -r --argjson held "$held" '.[] | select(.id | IN($held[]) | not) | "\(.id) \(.value)"' <<<"$roles")
  while read -r id name <&3; do
    [[ $id ]] || continue
    jq -n --arg principal "$(base .graphPrincipalId)" --arg graph "$graph" --arg role "$id" \
      '{principalId: $principal, resourceId: $graph, appRoleId: $role}' | send post "$(assignments_url)"
    echo "Granted $name."
  done 3<<<"$missing"
}

# delegated APP: prints the names of the delegated permissions that the settings need of that API.
delegated() {
  case $1 in
    "$GRAPH_APP") need '[.permissions[] | select(.delegated).name]' ;;
    "$RESOURCE_MANAGER_APP") need '[select(.azure_as_user) | "user_impersonation"]' ;;
  esac
}

set_up_sign_in() {
  retry update_registration
  retry trust_identity
  client=$(retry find_service_principal)
  retry consent "$GRAPH_APP" keep
  retry consent "$RESOURCE_MANAGER_APP" keep
}

update_registration() {
  local api access=''
  for api in "$GRAPH_APP" "$RESOURCE_MANAGER_APP"; do
    access+=$(permission_ids "$api" oauth2PermissionScopes "$(delegated "$api")" |
      jq --arg api "$api" 'select(. != []) | {resourceAppId: $api, resourceAccess: map({id, type: "Scope"})}')
  done
  jq -s --arg redirect "https://$(base .host)/signin/callback" '{
    web: {redirectUris: [$redirect]},
    optionalClaims: {idToken: [{name: "amr"}, {name: "auth_time"}, {name: "acrs"}]},
    requiredResourceAccess: .
  }' <<<"$access" | send patch "$GRAPH/applications/$registration_object"
}

trust_identity() {
  local url=$GRAPH/applications/$registration_object/federatedIdentityCredentials trust all id
  trust=$(jq -n --arg issuer "https://login.microsoftonline.com/$tenant/v2.0" --arg subject "$(base .graphPrincipalId)" \
    '{issuer: $issuer, subject: $subject, audiences: ["api://AzureADTokenExchange"]}')
  all=$(list "$url")
  jq -r '.[] | select(.name != "pimento") | "warning: the registration also trusts \(.subject) of \(.issuer)"' <<<"$all"
  id=$(jq -r '.[] | select(.name == "pimento").id' <<<"$all")
  if [[ -z $id ]]; then
    jq '.name = "pimento"' <<<"$trust" | send post "$url"
  elif ! jq -e --argjson trust "$trust" 'any({issuer, subject, audiences} == $trust)' <<<"$all" >/dev/null; then
    send patch "$url/$id" <<<"$trust"
  fi
}

find_service_principal() {
  local id
  id=$(az ad sp list --filter "appId eq '$registration'" --output json | jq -r '.[].id')
  [[ $id ]] || id=$(az ad sp create --id "$registration" --output json | jq -er .id)
  echo "$id"
}

# consent APP keep|remove: consents for everyone. The second word says what becomes of permissions that are not needed.
consent() {
  local resource grant held wanted url=$GRAPH/oauth2PermissionGrants
  resource=$(jq -r .id "$work/$1.json")
  grant=$(list "$GRAPH/servicePrincipals/$client/oauth2PermissionGrants" |
    jq --arg resource "$resource" 'map(select(.resourceId == $resource and .consentType == "AllPrincipals")) | first')
  held=$(jq -r '.scope // "" | split(" ") - [""] | unique | join(" ")' <<<"$grant")
  wanted=$(delegated "$1" | jq -r --arg held "$held" --arg spare "$2" \
    '. + (if $spare == "keep" then $held | split(" ") else [] end) | unique | join(" ")')
  [[ $wanted != "$held" ]] || return 0
  if [[ $grant == null ]]; then
    jq -n --arg client "$client" --arg resource "$resource" --arg scope "$wanted" \
      '{clientId: $client, consentType: "AllPrincipals", resourceId: $resource, scope: $scope}' | send post "$url"
  elif [[ $wanted ]]; then
    jq -n --arg scope "$wanted" '{scope: $scope}' | send patch "$url/$(jq -r .id <<<"$grant")"
  else
    az rest --method delete --url "$url/$(jq -r .id <<<"$grant")" --output none
  fi
  echo "Consent to $(jq -r .displayName "$work/$1.json") is now: ${wanted:-none}."
}

# This comes after the new revision is ready, since the old one may still need them.
remove_spare_permissions() {
  local spare id name
  spare=$(list "$(assignments_url)" | jq -r --argjson roles "$roles" --slurpfile graph "$work/$GRAPH_APP.json" '
    .[] | select(.resourceId == $graph[0].id and (.appRoleId | IN($roles[].id) | not)) | .appRoleId as $role
    | "\(.id) \(($graph[0].appRoles[] | select(.id == $role).value) // $role)"')
  while read -r id name <&3; do
    [[ $id ]] || continue
    az rest --method delete --url "$(assignments_url)/$id" --output none
    echo "Removed $name. A token that Azure has kept may hold it for another day."
  done 3<<<"$spare"
  consent "$GRAPH_APP" remove
  consent "$RESOURCE_MANAGER_APP" remove
}
