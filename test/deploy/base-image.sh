#!/usr/bin/env bash
# Makes the image $1 without pulling one: a minimal Debian, with this machine's Node, npm and npm registry.
set -euo pipefail

container=$(buildah from scratch)
trap 'buildah rm "$container" >/dev/null' EXIT
root=$(buildah mount "$container")
node=$(node -p process.execPath)
npm=$(dirname "$(dirname "$(readlink -f "$(type -P npm)")")")

mmdebstrap --quiet --variant=apt "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root"
chmod 755 "$root"
cp "$node" "$root/usr/local/bin/node"
cp -rL "$npm" "$root/usr/local/lib/npm"
ln -s ../lib/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
install -Dm644 /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/ca-certificates.crt"
buildah config \
  --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
  --env NODE_EXTRA_CA_CERTS=/etc/ssl/certs/ca-certificates.crt \
  --env npm_config_registry="$(npm config get registry)" \
  --env npm_config_prefer_offline=true \
  "$container"
buildah commit --quiet "$container" "$1"
