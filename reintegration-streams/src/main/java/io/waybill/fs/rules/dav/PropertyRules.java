package io.waybill.fs.rules.dav;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Done;
import io.waybill.avro.fs.DeadProperties;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.FolderTimeSet;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.PatchProperties;
import io.waybill.avro.fs.PropertiesPatched;
import io.waybill.avro.fs.SaveTimeFixed;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Dead properties belong to an inode, so they follow it through any replica's renames and edits. */
final class PropertyRules {
    static final int MAX_PROPERTIES = 128;
    static final int MAX_BYTES = 32 * 1024;

    private PropertyRules() {}

    static Decision patch(PatchProperties command, Visit visit) {
        Place place = visit.find(command.getPath());
        return visit.unless(
                visit.missing(place).or(() -> visit.unexpected(place)).or(() -> visit.barredFromWriting(place)), () -> {
                    List<DeadProperty> before = of(place.found(), visit.view);
                    List<DeadProperty> after = patched(before, command.getChanges());
                    if (after.size() > MAX_PROPERTIES || bytesOf(after) > MAX_BYTES) {
                        return FolderProblems.NO_ROOM.refusal(
                                "a file or folder has up to %d properties, of %d bytes in all",
                                MAX_PROPERTIES, MAX_BYTES);
                    }
                    if (!after.equals(before)) {
                        visit.tree.add(new PropertiesPatched(place.found().getId(), command.getChanges()));
                    }
                    return command.getModifiedNanos() == null
                            ? new Done()
                            : setTime(place, command.getModifiedNanos(), visit);
                });
    }

    /** Leaves the target with just the properties of the source. */
    static void copy(Inode source, Inode target, Visit visit) {
        List<DeadProperty> wanted = of(source, visit.view);
        List<DeadProperty> present = of(target, visit.view);
        if (!wanted.equals(present)) {
            Stream<DeadProperty> removals =
                    present.stream().map(old -> new DeadProperty(old.getSpace(), old.getName(), null));
            visit.tree.add(new PropertiesPatched(
                    target.getId(), Stream.concat(removals, wanted.stream()).toList()));
        }
    }

    static List<DeadProperty> of(Inode inode, View view) {
        return of(inode.getId(), view);
    }

    static List<DeadProperty> of(long id, View view) {
        DeadProperties row = view.get(FolderTables.row(FolderTables.PROPERTIES, view, id));
        return row == null ? List.of() : row.getAll();
    }

    static List<DeadProperty> patched(List<DeadProperty> properties, List<DeadProperty> changes) {
        Map<List<String>, DeadProperty> byName = new LinkedHashMap<>();
        Stream.concat(properties.stream(), changes.stream())
                .forEach(property -> byName.put(List.of(property.getSpace(), property.getName()), property));
        return byName.values().stream()
                .filter(property -> property.getXml() != null)
                .toList();
    }

    static int bytesOf(List<DeadProperty> properties) {
        return properties.stream()
                .mapToInt(property -> property.getXml().getBytes(UTF_8).length)
                .sum();
    }

    /** The time is that of the caller's own version, which is a conflict copy if the file has an edit that it has missed. */
    private static SpecificRecord setTime(Place place, long nanos, Visit visit) {
        if (!place.isFolder() && !Overwrite.isOvertaken(place, visit)) {
            setTime(place.found(), nanos, visit);
            if (!visit.locks.at(place.path()).isEmpty()) {
                // Windows sets the time of a file that it is copying before it sends the content.
                visit.tree.add(new SaveTimeFixed(place.path()));
            }
        } else if (visit.thirdEdition && place.isFolder()) {
            visit.tree.startStamping();
            visit.tree.add(new FolderTimeSet(place.found().getId(), nanos));
        } else if (visit.thirdEdition) {
            Optional<Inode> copy = Overwrite.earlierCopy(place, visit);
            if (copy.isEmpty()) {
                return FolderProblems.CHANGED_ELSEWHERE.refusal(
                        "/%s has been edited since it was locked, and keeps the time of that edit", place.path());
            }
            setTime(copy.get(), nanos, visit);
        }
        return new Done();
    }

    private static void setTime(Inode file, long nanos, Visit visit) {
        if (file.getModifiedNanos() != nanos) {
            visit.tree.modify(Inodes.update(file, Inodes.withAttributes(file, file.getExecutable(), nanos)));
        }
    }
}
