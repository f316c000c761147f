#!/bin/sh
# The first process of the node's own PID and mount namespaces: when it ends, so does every container and mount.
# Arguments: the machine's folder, the paths of kubelet and kube-proxy, then the flags of the kubelet.
set -eu
cd "$1"

# The kubelet and kube-proxy tune the kernel. Only the settings of this network namespace stay within their reach.
mount --bind /proc/sys /proc/sys
mount --bind /proc/sys/net /proc/sys/net
mount -o remount,bind,ro /proc/sys
mount -o remount,bind,ro /sys
# The kubelet ends unless it reads these values, so it is shown plain files in their place.
for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
  file=$(mktemp -p node)
  echo "${setting#*=}" >"$file"
  mount --bind "$file" "/proc/sys/${setting%=*}"
done
echo 1 >/proc/sys/net/ipv4/ip_forward
iptables -t nat -A POSTROUTING ! -s 10.77.0.0/24 -o lan -j MASQUERADE
# Answers from a pod behind a Service cross the bridge, and must be translated back on the way.
[ ! -d /proc/sys/net/bridge ] || echo 1 >/proc/sys/net/bridge/bridge-nf-call-iptables

# Some paths under these two cannot be configured.
mkdir lib log
mount --bind lib /var/lib
mount --bind log /var/log

containerd --config node/containerd.toml >containerd.log 2>&1 &
"$3" --config node/kube-proxy.json >kube-proxy.log 2>&1 &
until [ -S /run/containerd/containerd.sock ]; do sleep 0.1; done
kubelet=$2
shift 3
"$kubelet" --config node/kubelet.json "$@" >kubelet.log 2>&1 &
wait
