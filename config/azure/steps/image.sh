# shellcheck shell=bash disable=SC2154 # deploy.sh and the other steps set the variables.
# Puts the image in the group's own registry, and names it by digest, so that a later push changes nothing that runs.

get_image() {
  local registry tag digest
  registry=$(base .registry)
  if [[ $given_image ]]; then
    tag=imported
    az acr import --name "$registry" --source "$given_image" --image "pimento:$tag" --force --output none
  else
    tag=source-$(source_hash)
    build_image "$registry" "$tag"
  fi
  digest=$(az acr repository show --name "$registry" --image "pimento:$tag" --output json | jq -er .digest)
  text_parameter image "$(base .registryServer)/pimento@$digest"
  echo "The image is pimento@$digest."
}

source_hash() {
  [[ -f $here/../../Dockerfile ]] || die "this script is not in a checkout of pimento, so it needs --image"
  cd "$here/../.." || return
  find Dockerfile Cargo.toml Cargo.lock src -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum | sha256
}

# build_image REGISTRY TAG
build_image() {
  local repositories tags='[]'
  repositories=$(az acr repository list --name "$1" --output json)
  if jq -e 'index("pimento")' <<<"$repositories" >/dev/null; then
    tags=$(az acr repository show-tags --name "$1" --repository pimento --output json)
  fi
  if [[ $rebuild == false ]] && jq -e --arg tag "$2" 'index($tag)' <<<"$tags" >/dev/null; then
    echo "These sources have been built already."
    return
  fi
  az acr build --registry "$1" --image "pimento:$2" --timeout 7200 --output none "$(cd "$here/../.." && pwd)" ||
    die "the build failed. If Azure said TasksOperationsNotAllowed, build the image elsewhere and give --image"
}
