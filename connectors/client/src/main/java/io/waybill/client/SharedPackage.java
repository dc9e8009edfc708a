package io.waybill.client;

import io.waybill.client.internal.CommandPipeline;
import io.waybill.client.internal.HttpTransport;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes the calls on one package. Each blocks unless it returns a future, and throws {@link WaybillException} if refused. */
public final class SharedPackage {
    private static final Duration SIPHON_PAUSE = Duration.ofMillis(100);

    private final HttpTransport transport;

    private final CommandPipeline pipeline;
    private final String name;
    private final @Nullable String requestId;

    SharedPackage(HttpTransport transport, CommandPipeline pipeline, String name, @Nullable String requestId) {
        this.transport = transport;
        this.pipeline = pipeline;
        this.name = name;
        this.requestId = requestId;
    }

    public String name() {
        return name;
    }

    /** Returns a view for one command under this request id. A repeat gets the first answer and changes nothing. */
    public SharedPackage withRequestId(String requestId) {
        return new SharedPackage(transport, pipeline, name, requestId);
    }

    /** Returns the API of the node that this package is reached through. */
    public NodeApi api() {
        return new NodeApi(transport);
    }

    /** Creates the package, locked under the key. With the remote check, every other site must answer that the name is free. */
    public Version create(String key, boolean remoteCheck) {
        return Version.read(alone("CreatePackage", Map.of("key", key, "remoteCheck", remoteCheck)));
    }

    /** Throws PackageNameInUse if this site has the name, or is creating it. */
    public void createCheck() {
        transport.get(path("create-check"));
    }

    public List<ReplicaOutcome> remove(String key) {
        return ReplicaOutcome.read(alone("RemovePackage", Map.of("key", key)));
    }

    /** Takes the lock until it is unlocked, and returns the current version. */
    public Version lock(String key) {
        return lock(key, Duration.ZERO, Duration.ZERO);
    }

    /**
     * Takes the lock. A lease of zero never expires, and locking again renews a lease. Waiting callers are served in
     * turn. A wait makes several calls, so a request id does not apply to it.
     */
    public Version lock(String key, Duration lease, Duration wait) {
        if (wait.isZero()) {
            return Version.read(CommandPipeline.await(
                    send("LockPackage", Map.of("key", key, "ttlMillis", lease.toMillis()), false)));
        }
        long start = System.nanoTime();
        while (true) {
            long left = Math.max(0, wait.minusNanos(System.nanoTime() - start).toMillis());
            long asked = System.nanoTime();
            try {
                return Version.read(CommandPipeline.await(pipeline.submitAlone(
                        name,
                        null,
                        command(
                                "LockPackage",
                                Map.of("key", key, "ttlMillis", lease.toMillis(), "waitMillis", left)))));
            } catch (WaybillException refusal) {
                // From another site, OldLocalVersion comes wrapped.
                boolean behind = String.valueOf(refusal.getMessage()).contains("OldLocalVersion: ");
                if (left == 0
                        || Thread.currentThread().isInterrupted()
                        || !(behind || refusal.error().equals("LockConflict"))) {
                    throw refusal;
                }
                LockSupport.parkNanos(behind ? SIPHON_PAUSE.toNanos() - (System.nanoTime() - asked) : 0);
            }
        }
    }

    /** Takes the lock without blocking. Queued calls share one request, and those on one package keep their order. */
    public CompletableFuture<Version> lockAsync(String key) {
        return send("LockPackage", Map.of("key", key), true).thenApply(Version::read);
    }

    /** Takes the lock as {@link #lockAsync(String)} does, with a lease. */
    public CompletableFuture<Version> lockAsync(String key, Duration lease) {
        return send("LockPackage", Map.of("key", key, "ttlMillis", lease.toMillis()), true)
                .thenApply(Version::read);
    }

    public void unlock(String key) {
        CommandPipeline.await(send("UnlockPackage", Map.of("key", key), false));
    }

    /** Releases the lock. Forcing the version, like breaking the lock, fences a version that was assigned and not committed. */
    public void unlock(String key, BreakRights rights, boolean forceVersion) {
        alone("UnlockPackage", Map.of("key", key, "breakRights", rights.name(), "forceVersion", forceVersion));
    }

    public CompletableFuture<Void> unlockAsync(String key) {
        return send("UnlockPackage", Map.of("key", key), true).thenAccept(done -> {});
    }

    /** Throws LockConflict unless the key holds the lock. */
    public void checkLock(String key) {
        alone("CheckLock", Map.of("key", key));
    }

    /** Has the replicas build the tree aside, so that the commit is quick. */
    public List<ReplicaOutcome> prepare(String key, Content content) {
        return ReplicaOutcome.read(transport.await(
                HttpTransport.Request.post(path("prepare"), Fields.of("key", key, "content", content.fields))));
    }

    public Version assignVersion(String key) {
        return Version.read(alone("AssignVersion", Map.of("key", key)));
    }

    /** Commits a version, and queues it for the other sites. The commit succeeds if one replica does. */
    public List<ReplicaOutcome> commit(Version version, Content content) {
        return commit(version, content, true);
    }

    public List<ReplicaOutcome> commit(Version version, Content content, boolean reship) {
        return ReplicaOutcome.read(alone(
                "CommitVersion", Map.of("version", version.fields(), "content", content.fields, "reship", reship)));
    }

    /** Ships the content of an earlier version as a new one. */
    public Version rollback(String key, int number) {
        Content content = contentOf(number)
                .orElseThrow(() -> new WaybillException(
                        "BadParameter",
                        "version " + number + " of " + name + " is empty, and an empty ship is refused",
                        null));
        prepare(key, content);
        Version version = assignVersion(key);
        new SharedPackage(transport, pipeline, name, requestId == null ? null : "commit " + requestId)
                .commit(version, content);
        return version;
    }

    /** Returns this site's entry. */
    public PackageEntry entry() {
        return new PackageEntry(transport.get(path("entry")));
    }

    /** Returns the managing site's entry. */
    public PackageEntry remoteEntry() {
        return new PackageEntry(transport.get(path("entry") + "&remote=true"));
    }

    /** Lists the versions that this site has had, oldest first. */
    public Stream<ShippedVersion> history() {
        return transport.pages(path("history"), "versions").map(ShippedVersion::new);
    }

    /** Returns a version's content, or empty for an empty version. Throws NoSuchVersion if this site has not had it. */
    public Optional<Content> contentOf(int number) {
        PackageEntry entry = entry();
        if (number == 1 || number == entry.curVN()) {
            return number == 1 ? Optional.empty() : entry.content();
        }
        return transport
                .get(path("history") + "&after=" + Math.max(number - 1, 0))
                .list("versions", Fields.class)
                .stream()
                .map(ShippedVersion::new)
                .filter(shipped -> shipped.version().number() == number)
                .findFirst()
                .orElseThrow(() -> new WaybillException(
                        "NoSuchVersion",
                        "this site has not had version " + number + " of " + name + "; see its history",
                        null))
                .content();
    }

    /** Overrides this site's entry, and abandons any commit under way. */
    public void setEntry(Version current, int lastVN, String managedBy, @Nullable Owner owner) {
        Map<String, Object> values = new HashMap<>(Map.of(
                "instance", current.instance(), "curVN", current.number(), "lastVN", lastVN, "managedBy", managedBy));
        if (owner != null) {
            values.put("owner", Map.of("key", owner.key(), "site", owner.site()));
        }
        alone("SetEntry", values);
    }

    /** Sets a version's fingerprint. The call is ignored unless that version is the current one. */
    public void setFingerprint(Version version, String fingerprint) {
        alone("SetFingerprint", Map.of("version", version.fields(), "fingerprint", fingerprint));
    }

    public void createForeign(String managedBy, long instance) {
        alone("CreateForeign", Map.of("managedBy", managedBy, "instance", instance));
    }

    public List<ReplicaOutcome> removeForeign() {
        return ReplicaOutcome.read(alone("RemoveForeign", Map.of()));
    }

    private String path(String verb) {
        return "/v1/packages/" + verb + "?name=" + NodeApi.escape(name);
    }

    private CompletableFuture<Fields> send(String type, Map<String, Object> values, boolean background) {
        return pipeline.submit(name, requestId, command(type, values), background);
    }

    private Fields alone(String type, Map<String, Object> values) {
        return CommandPipeline.await(pipeline.submitAlone(name, requestId, command(type, values)));
    }

    private static CommandPipeline.Command command(String type, Map<String, Object> values) {
        return new CommandPipeline.Command(type, 0, Fields.copyOf(values));
    }
}
