package io.waybill.longhaul.file;

import static io.waybill.longhaul.file.ExportFile.FOREIGN;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.link.ExportLabel;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.RecordJoin;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.roster.ParentRules;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.longhaul.keys.EcKeys;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.keys.SiteIdentity;
import io.waybill.longhaul.settings.SiteCredentials;
import java.nio.ByteBuffer;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** Chooses the keys for an export file, by what the other site is to this one. Equals without credentials have none. It blocks. */
public final class ExportKeyChooser {
    private final Host host;
    private final SiteService sites;
    private final Optional<SiteCredentials> credentials;
    private final FleetKeys keys;
    private final Function<RosterEntry, CompletableFuture<?>> acceptJoin;

    /** The function logs that the parent has accepted this site's key. */
    public ExportKeyChooser(
            Host host,
            SiteService sites,
            Optional<SiteCredentials> credentials,
            FleetKeys keys,
            Function<RosterEntry, CompletableFuture<?>> acceptJoin) {
        this.host = host;
        this.sites = sites;
        this.credentials = credentials;
        this.keys = keys;
        this.acceptJoin = acceptJoin;
    }

    Optional<ExportKeys> toWriteFor(String site) {
        RosterEntry entry = sites.roster().entry(site);
        if (ParentRules.isParent(entry)) {
            return Optional.of(withParent(entry));
        }
        sites.roster().requireJoined(site);
        return entry.getRole() == SiteRole.CHILD
                ? Optional.of(withChild(EcKeys.decode(requireNonNull(entry.getKey())), () -> {}))
                : withEqual(site);
    }

    /** Refuses a file that is not for this site, or not from one that it knows under that key. */
    Optional<ExportKeys> toRead(ExportLabel label) {
        String site = label.getFrom();
        if (!label.getTo().equals(sites.names().own())) {
            throw FOREIGN.exception(
                    "%s wrote the file for %s, and this site is %s",
                    site, label.getTo(), sites.names().own());
        }
        sites.roster().requireNotRetired(site);
        RosterEntry entry = sites.roster().entry(site);
        ByteBuffer certificate = label.getCertificate();
        if (certificate == null) {
            requireEqual(label);
            return withEqual(site);
        }
        if (ParentRules.isParent(entry)) {
            return Optional.of(withParent(entry));
        }
        if (entry.getInvitation() == null) {
            throw FOREIGN.exception("the file is from %s, which this site has neither invited nor joined", site);
        }
        X509Certificate shown = EcKeys.certificate(certificate);
        Optional<RecordJoin> join = keys.checkChild(site, shown);
        return Optional.of(withChild(
                shown.getPublicKey(),
                () -> join.ifPresent(
                        report -> host.await(sites.roster().record(SiteRights.principalOf(site), site, report)))));
    }

    private void requireEqual(ExportLabel label) {
        String site = label.getFrom();
        if (!sites.names().listed().contains(site)) {
            throw FOREIGN.exception(
                    "the file is from %s, which is not among the other sites in the networks file", site);
        }
        if (!sites.roster().admits(site, null)) {
            throw FOREIGN.exception(
                    "the file is from %s as a site of the networks file, and it has been invited or joined since; export a new one there",
                    site);
        }
        if (credentials.isPresent() != label.getEncrypted()) {
            throw FOREIGN.exception(
                    "the file from %s is %s; give both sites --credentials",
                    site, credentials.isEmpty() ? "encrypted, and this site has no key" : "not signed");
        }
    }

    /** A parent encrypts a file only for a key that it has accepted. */
    private ExportKeys withParent(RosterEntry parent) {
        Enrolment enrolment = requireNonNull(parent.getEnrolment());
        SiteIdentity own = keys.asChild(enrolment);
        return new ExportKeys(own.keys(), List.of(EcKeys.decode(enrolment.getParentKey())), own.encoded(), () -> {
            if (!enrolment.getAccepted()) {
                host.await(acceptJoin.apply(parent));
            }
        });
    }

    private ExportKeys withChild(PublicKey key, Runnable onOpened) {
        SiteIdentity own = keys.asParent();
        return new ExportKeys(own.keys(), List.of(key), own.encoded(), onOpened);
    }

    private Optional<ExportKeys> withEqual(String site) {
        return credentials.map(own -> new ExportKeys(own.keys(), own.keysOf(site), null, () -> {}));
    }
}
