#!/bin/bash
# Runs MPICH's mpirun on three hosts, which are network namespaces with no route out. Needs root.
#
#   three-hosts.sh MPIRUN ARGUMENTS...
#
# The hosts are 10.9.0.1 to 10.9.0.3, named node1 to node3. Their links are link1 to link3, in the
# namespace of this script's process. All of it goes when its processes end.
set -eu

case $1 in
    10.9.0.*) # mpirun calls this script in place of rsh
        node=node${1##*.}
        shift
        exec ip netns exec "$node" unshare --uts --ipc sh -c "hostname $node; exec $*"
        ;;
    --inside) shift ;;
    *) exec unshare --net --mount "$0" --inside "$@" ;;
esac

mkdir -p /run/netns
mount -t tmpfs none /run/netns
ip link set lo up
ip link add eth0 type bridge
ip address add 10.9.0.254/24 dev eth0
ip link set eth0 up
for k in 1 2 3; do
    ip netns add node$k
    ip link add link$k type veth peer name eth0 netns node$k
    ip link set link$k master eth0 up
    ip -n node$k address add 10.9.0.$k/24 dev eth0
    ip -n node$k link set eth0 up
    ip -n node$k link set lo up
done

mpirun=$1
shift
exec "$mpirun" -launcher rsh -launcher-exec "$0" -hosts 10.9.0.1,10.9.0.2,10.9.0.3 -iface eth0 \
    -genv UCX_TLS tcp,self -genv FI_PROVIDER tcp "$@"
