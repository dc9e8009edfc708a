# Read by bin/waybill. Sets $gc and $options to what suits the command that $first and $second name.

# The second compiler costs a command more time than it saves, except in hashing and ciphers, which it makes several
# times as fast. A limit of ten nodes makes it give up on all other code at once.
limit=-XX:CompileCommand=MaxNodeLimit
bulk="-XX:CompileCommand=quiet $limit,*.*,10 $limit,sun.security.provider.*::*,80000 $limit,com.sun.crypto.*::*,80000"
bulk="$bulk $limit,*Chunker::cut,80000"
# A node's code is wide, and compiling it takes half of a young node's time. Less inlining ends that sooner.
lean="-XX:MaxInlineLevel=5 -XX:FreqInlineSize=120 -XX:InlineSmallCode=800 -XX:MaxRecursiveInlineLevel=0"
lean="$lean -XX:LoopOptsCount=5 -XX:LoopMaxUnroll=4"
gc=-XX:+UseSerialGC
case ${WAYBILL_JAVA_OPTS:-} in *-Xmx*) heap= ;; *) heap=-Xms256m ;; esac
case "$first $second" in
    "up "*) gc=-XX:+UseParallelGC options="$heap -Xmx512m -Xmn96m -XX:+ExitOnOutOfMemoryError $lean" ;;
    "bench "*) gc=-XX:+UseParallelGC options="$heap -Xmn96m" ;;
    "fs sync" | "fs mount" | "fs restore" | "pkg ship" | "pkg get" | "pkg compare" | "pkg replica")
        options="-Xmn48m $bulk" ;;
    "imip mux" | "backup "* | "restore "* | "prune "*) options= ;;
    *) options=-XX:TieredStopAtLevel=1 ;;
esac
case ${WAYBILL_JAVA_OPTS:-} in *-XX:+Use*GC*) gc= ;; esac

# Touching fresh memory is dear, above all in a virtual machine. So the young generation has a fixed size, on large pages.
pages=/sys/kernel/mm/transparent_hugepage/enabled
if [ -r $pages ] && read -r pages <$pages; then
    case $pages in *'[madvise]'*) options="$options -XX:+UseTransparentHugePages" ;; esac
fi

# From Java 24 on, native code and sun.misc.Unsafe each bring a warning unless they are allowed.
options="$options --enable-native-access=ALL-UNNAMED -Dsun.misc.unsafe.memory.access=allow"
