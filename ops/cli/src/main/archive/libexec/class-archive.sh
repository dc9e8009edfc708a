# Read by bin/waybill. Sets $sharing to the JVM option that uses an archive of classes, or that prepares for making one.
# It also sets $archives to their folder, and $list to the file in which a node lists its classes.

# An archive of classes makes a start quicker. It is made in the background, and fits only that JVM and those jars.
archives=$home/classes sharing=-Xshare:auto list= made=
fit="$(cksum <"$java") $(date -r "$home/waybill.jar" +%s)"
[ ! -r "$archives/fit" ] || read -r made <"$archives/fit" || true
if [ "$made" != "$fit" ] && [ -w "$home" ]; then
    { rm -rf "$archives" && mkdir "$archives" && printf '%s\n' "$fit" >"$archives/fit" && made=$fit; } 2>/dev/null || true
fi
case ${WAYBILL_JAVA_OPTS:-} in *-Xshare* | *SharedArchiveFile*) made= ;; esac
if [ "$made" = "$fit" ] && [ "$first" != rehearse ]; then
    [ "$first" = up ] && archive=$archives/node.jsa || archive=$archives/cli.jsa
    if [ -f "$archive" ]; then
        # At its own address it is read as it is needed. Anywhere else, all of it would be copied and patched.
        sharing=-XX:SharedArchiveFile=$archive options="$options -XX:+UnlockDiagnosticVMOptions -XX:ArchiveRelocationMode=0"
    elif [ "$first" = up ] && [ -w "$archives" ]; then
        # The node has its archive made from this list, once it is ready.
        list=$archives/$$.list
        sharing=-XX:DumpLoadedClassList=$list
    fi
    # A try that has come to nothing is repeated after an hour.
    if [ ! -f "$archives/cli.jsa" ] && [ -w "$archives" ] && [ -z "$(find "$archives/tried" -mmin -60 2>/dev/null)" ] &&
        touch "$archives/tried" 2>/dev/null; then
        (nice -n 19 "$java" -XX:DumpLoadedClassList="$archives/$$.rehearsed" -XX:TieredStopAtLevel=1 -cp "$home/waybill.jar" \
            io.waybill.ops.cli.ClassListRun "$archives" "$archives/$$.rehearsed" &) >/dev/null 2>&1 </dev/null
    fi
fi
[ -z "${WAYBILL_CLASS_LIST:-}" ] || sharing=-XX:DumpLoadedClassList=$WAYBILL_CLASS_LIST list=
