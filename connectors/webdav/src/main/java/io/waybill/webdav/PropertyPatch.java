package io.waybill.webdav;

import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.dav.Preconditions;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Predicate;
import javax.xml.namespace.QName;

/** PROPPATCH. All changes are made or none, and those that are not to blame for that get 424. */
final class PropertyPatch {
    private final Request request;
    private final PathSession session;
    private final XmlBodies.PropertyUpdate update;
    private final Resource found;

    PropertyPatch(Request request, PathSession session, XmlBodies.PropertyUpdate update) {
        this.request = request;
        this.session = session;
        this.update = update;
        found = session.find(request.address().path(), Preconditions.none());
    }

    /** Returns the multistatus. */
    String carryOut() {
        if (update.changes().stream().anyMatch(LiveProperties::isProtected)) {
            return refuse(LiveProperties::isProtected, 403);
        }
        if (update.changes().stream().anyMatch(this::isUntrue)) {
            return refuse(this::isUntrue, 409);
        }
        try {
            session.patch(
                    request.address().path(),
                    update.changes().stream()
                            .filter(change ->
                                    change.getXml() == null || LiveProperties.isStored(Multistatus.nameOf(change)))
                            .toList(),
                    update.changes().stream()
                            .flatMap(change -> timeIn(change).stream())
                            .reduce((earlier, later) -> later)
                            .map(Inodes::nanosOf)
                            .orElse(null),
                    request.conditions());
            return answer(change -> true, 200);
        } catch (RefusedException refused) {
            if (FolderProblems.NO_ROOM.is(refused.refusal())) {
                return answer(change -> change.getXml() != null, 507);
            }
            if (FolderProblems.CHANGED_ELSEWHERE.is(refused.refusal())) {
                return answer(change -> timeIn(change).isPresent(), 409);
            }
            throw refused;
        }
    }

    /** A lock or a condition that stands in the way is the answer to the whole request. */
    private String refuse(Predicate<DeadProperty> culprit, int status) {
        session.patch(request.address().path(), List.of(), null, request.conditions());
        return answer(culprit, status);
    }

    private String answer(Predicate<DeadProperty> picked, int status) {
        return Multistatus.ofPatch(request.address().href(found), update.changes(), picked, status);
    }

    /** Whether it sets a time that cannot be read, or checksums that are not the file's. */
    private boolean isUntrue(DeadProperty change) {
        QName name = Multistatus.nameOf(change);
        if (change.getXml() == null) {
            return false;
        }
        if (name.equals(LiveProperties.CHECKSUMS)) {
            return !Inodes.isFile(found.getInode())
                    || !List.of(LiveProperties.spell(session.checksums(found))
                                    .toUpperCase(Locale.ROOT)
                                    .split(" "))
                            .containsAll(List.of(
                                    textOf(change).toUpperCase(Locale.ROOT).split("\\s+")));
        }
        return (name.equals(LiveProperties.WINDOWS_TIME) || name.equals(LiveProperties.OWNCLOUD_TIME))
                && timeIn(change).isEmpty();
    }

    private Optional<Instant> timeIn(DeadProperty change) {
        QName name = Multistatus.nameOf(change);
        if (change.getXml() == null
                || !(name.equals(LiveProperties.WINDOWS_TIME) || name.equals(LiveProperties.OWNCLOUD_TIME))) {
            return Optional.empty();
        }
        return Optional.ofNullable(HttpDates.parseSeconds(textOf(change)))
                .or(() -> Optional.ofNullable(HttpDates.parse(textOf(change))));
    }

    private String textOf(DeadProperty change) {
        return update.texts().getOrDefault(Multistatus.nameOf(change), "");
    }
}
