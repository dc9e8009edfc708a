package io.waybill.webdav;

import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Predicate;
import javax.xml.namespace.QName;

/** Carries out one PROPPATCH. All changes are made or none, and after a failure those that did not cause it get 424. */
final class PropertyPatch {
    private final DavRequest request;
    private final PathSession session;
    private final XmlBodies.PropertyUpdate update;
    private final Resource found;

    PropertyPatch(DavRequest request, PathSession session, XmlBodies.PropertyUpdate update) {
        this.request = request;
        this.session = session;
        this.update = update;
        found = session.find(request.address().path(), Preconditions.none());
    }

    /** Applies the changes, and returns the Multi-Status body. */
    String execute() {
        if (update.changes().stream().anyMatch(LiveProperties::isProtected)) {
            return refuse(LiveProperties::isProtected, 403);
        }
        if (update.changes().stream().anyMatch(this::isInvalid)) {
            return refuse(this::isInvalid, 409);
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

    /** Refuses the changes. An empty patch is sent first, so that a lock or a condition fails the whole request instead. */
    private String refuse(Predicate<DeadProperty> culprit, int status) {
        session.patch(request.address().path(), List.of(), null, request.conditions());
        return answer(culprit, status);
    }

    private String answer(Predicate<DeadProperty> picked, int status) {
        return Multistatus.ofPatch(request.address().href(found), update.changes(), picked, status);
    }

    /** Returns whether the change sets a time that cannot be parsed, or checksums that are not the file's. */
    private boolean isInvalid(DeadProperty change) {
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
