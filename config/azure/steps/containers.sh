# shellcheck shell=bash disable=SC2154,SC2034 # deploy.sh and the other steps share the variables.
# Runs the image: as the bot, and as tasks, which stand in for the pimento that Cloud Shell lacks.
#
# A task is a second Container App, with no ingress, that runs one command and then waits. Its output is read from the
# live log, since the workspace may get nothing for the first 90 minutes. The log's reader adds prefixes and mangles
# quotes, so the output travels as lines of ID:data:BASE64 and a last line of ID:exit:STATUS.

TEAMS_PACKAGE=pimento-teams.zip
has_task=false

# run_task COMMAND [AS_BOT]: leaves the command's output in $work/output, and its exit status in $task_status.
run_task() {
  local id log=''
  id=task-$(random_id)
  jq -n --arg id "$id" --arg command "$1" --argjson asBot "${2:-false}" '{id: $id, command: $command, asBot: $asBot}' |
    parameter task
  has_task=true
  retry deploy task >/dev/null
  for _ in {1..60}; do
    # This fails until the container has started.
    log=$(az containerapp logs show --resource-group "$group" --name pimento-task --container task \
      --tail 300 --format text 2>&1) || true
    if [[ $log =~ $id:exit:([0-9]+) ]]; then
      task_status=${BASH_REMATCH[1]}
      sed -n "s|.*$id:data:\([A-Za-z0-9+/=]*\).*|\1|p" <<<"$log" | base64 -d | gzip -d >"$work/output"
      return
    fi
    sleep 10
  done
  die "\`$1\` gave no result in 10 minutes. The last answer was: $log"
}

# require_task PROBLEM: stops with the last task's output if it failed.
require_task() {
  ((task_status != 0)) || return 0
  cat "$work/output" >&2
  die "$1"
}

remove_task() {
  [[ $has_task == true ]] || return 0
  az containerapp delete --resource-group "$group" --name pimento-task --yes --output none && return
  echo "deploy.sh: the Container App pimento-task may be left. It does nothing, and the next run deletes it." >&2
  return 1
}

learn_needs() {
  run_task 'pimento azure-needs'
  require_task "the image refuses $config. The bot and its permissions have not been changed"
  cp "$work/output" "$work/needs.json"
  check_needs
  show_needs
  local granted='[(.permissions[] | [.name, .delegated]), .azure_as_user] | sort'
  if [[ -e $work/planned.json && $(need "$granted") != "$(jq -r "$granted" "$work/planned.json")" ]]; then
    die "these are not the permissions in the plan. Update the pimento on this machine to the image's release"
  fi
  need .teams | parameter teams
}

check_settings() {
  text_parameter settingsHash "$(cat "$work/pimento.toml" "$work/parameters/secrets" | sha256)"
  run_task 'pimento check >/dev/null'
  require_task "the settings or a secret have a mistake. The bot and its permissions have not been changed"
  # A revision with a token that is refused would take over, and then stop.
  run_task 'pimento doctor --chat-tokens'
  require_task "Discord or Slack does not accept its token. The bot and its permissions have not been changed"
  echo "The settings are valid."
}

start_bot() {
  local app
  deploy app >/dev/null
  for _ in {1..60}; do
    app=$(az containerapp show --resource-group "$group" --name pimento --output json)
    if jq -e '.properties | .latestRevisionName != null and .latestReadyRevisionName == .latestRevisionName' <<<"$app" >/dev/null; then
      echo "The revision $(jq -r .properties.latestRevisionName <<<"$app") is ready."
      return
    fi
    sleep 10
  done
  az containerapp logs show --resource-group "$group" --name pimento --container pimento --tail 50 --format text >&2 || true
  die "the new revision was not ready in 10 minutes. Azure keeps the one before it running, if there is one"
}

write_teams_package() {
  run_task 'pimento teams-package --output /dev/fd/3 3>&1 >/dev/null'
  require_task "the Teams package could not be made"
  cp "$work/output" "$TEAMS_PACKAGE"
}

run_doctor() {
  run_task 'pimento doctor' true
  cat "$work/output"
  ((task_status == 0)) || die "the bot is deployed, but doctor found a problem. Azure may keep a token for a day, so a" \
    "permission that an update added can be missing until then"
  current_step=''
}
