package io.waybill.pkg.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreateForeign;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.RemoveDir;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.pkg.rules.PackageTables;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Validates callers' package commands, and wraps each in the {@link PackageCall} that the rules expect. */
public final class PackageAdmission {
    /** A lock's key has room for a user, a host and a folder. */
    private static final int MAX_KEY_BYTES = 1024;

    private static final long MAX_MILLIS = Duration.ofDays(36_500).toMillis();

    private final SiteNames sites;
    private final ContentVerifier verifier;

    public PackageAdmission(SiteNames sites, ContentVerifier verifier) {
        this.sites = sites;
        this.verifier = verifier;
    }

    public CompletableFuture<Call> admit(String principal, Call given) {
        SpecificRecord command = checked(given.command());
        String name = command instanceof CreateDir || command instanceof RemoveDir
                ? PackageNames.dir(given.key())
                : PackageNames.pkg(given.key());
        // An instance has 52 random bits, so that JSON readers do not round it.
        Version first = command instanceof CreatePackage
                ? new Version(
                        1 + (UUID.randomUUID().getLeastSignificantBits() & ((1L << 52) - 1)), PackageTables.INITIAL_VN)
                : null;
        Call call = wrap(
                name,
                given.requestId(),
                principal.equals(Call.INBOX) ? Call.ANONYMOUS : principal,
                null,
                first,
                command);
        return command instanceof CommitVersion commit
                ? verifier.check(commit.getContent()).thenApply(whole -> call)
                : completedFuture(call);
    }

    public Call wrap(
            String name,
            String requestId,
            String principal,
            @Nullable String from,
            @Nullable Version version,
            SpecificRecord command) {
        return new Call(
                PackageNames.keyOf(name),
                requestId,
                new PackageCall(
                        name,
                        principal,
                        sites.own(),
                        // A lease keeps this for its end, by when a site may have joined.
                        sites.others().isEmpty() && !(command instanceof LockPackage)
                                ? List.of()
                                : List.of(Siphon.READERS),
                        from,
                        version,
                        command));
    }

    public SpecificRecord checked(SpecificRecord command) {
        Schema.Field key = command.getSchema().getField("key");
        if (key != null) {
            command.put(key.pos(), checkKey(command.get(key.pos()).toString()));
        }
        if (command instanceof LockPackage lock) {
            require(
                    Math.min(lock.getTtlMillis(), lock.getWaitMillis()) >= 0 && lock.getTtlMillis() <= MAX_MILLIS,
                    "a lease or a wait lasts from nothing to a hundred years");
        } else if (command instanceof CommitVersion commit) {
            int number = commit.getVersion().getNumber();
            require(
                    number > PackageTables.INITIAL_VN && number < PackageTables.DELETED_VN,
                    "only create and remove commit the first and last versions; have one assigned");
        } else if (command instanceof CreateForeign foreign) {
            foreign.setManagedBy(sites.resolve(foreign.getManagedBy()));
            require(!foreign.getManagedBy().equals(SiteNames.LOCAL), "a foreign package is managed by another site");
        } else if (command instanceof SetEntry set) {
            require(
                    set.getCurVN() >= PackageTables.INITIAL_VN && set.getLastVN() >= set.getCurVN(),
                    "curVN is at least 1, and lastVN at least curVN");
            set.setManagedBy(otherOrNull(set.getManagedBy()));
            set.setOwner(
                    set.getOwner() == null
                            ? null
                            : new Owner(
                                    checkKey(set.getOwner().getKey()),
                                    otherOrNull(set.getOwner().getSite())));
        }
        return command;
    }

    private @Nullable String otherOrNull(@Nullable String site) {
        return site == null || sites.resolve(site).equals(SiteNames.LOCAL) ? null : sites.resolve(site);
    }

    private static String checkKey(String key) {
        require(!key.isEmpty(), "a lock's key cannot be empty");
        return Names.check("a lock's key", key, MAX_KEY_BYTES);
    }

    private static void require(boolean met, String rule) {
        if (!met) {
            throw Problem.BAD_PARAMETER.exception("%s", rule);
        }
    }
}
