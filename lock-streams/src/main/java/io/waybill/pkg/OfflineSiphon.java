package io.waybill.pkg;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.ExportedVersion;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.RecordSiphoned;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.Siphoned;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionHeld;
import io.waybill.avro.pkg.Waiting;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.sites.Sites;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.ReplicaProblems;
import io.waybill.pkg.live.ContentVerifier;
import io.waybill.pkg.live.Siphon;
import io.waybill.schemas.AvroCodec;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;

/**
 * Siphons packages through an export that is carried by hand, instead of over a link. An export holds the versions that
 * wait for the other site, and lists the versions that this site has, which acknowledge the other site's.
 */
public final class OfflineSiphon implements Sites.ExportHandler {
    public static final String NAME = "pkg/1";

    private static final int PAGE = 200;
    private static final AvroCodec ITEMS = new AvroCodec(ExportedVersion.getClassSchema());

    private final PackageService packages;
    private final Siphon siphon;
    private final ContentVerifier verifier;

    public OfflineSiphon(PackageService packages, Siphon siphon, ContentVerifier verifier) {
        this.packages = packages;
        this.siphon = siphon;
        this.verifier = verifier;
    }

    @Override
    public void pack(String site, Consumer<List<ChunkRef>> chunks, Consumer<byte[]> items) {
        Set<String> keys = new TreeSet<>();
        packages.forEachEntry(page -> page.forEach(entry -> {
            keys.add(PackageNames.keyOf(entry.getName()));
            items.accept(ITEMS.encode(new ExportedVersion(
                    new VersionHeld(entry.getName(), new Version(entry.getInstance(), entry.getCurVN())))));
        }));
        for (String key : keys) {
            for (List<QueueRow> page = queue(key, site, "");
                    !page.isEmpty();
                    page = queue(key, site, page.get(page.size() - 1).getName())) {
                page.forEach(row -> pack(row, chunks, items));
            }
        }
    }

    private void pack(QueueRow row, Consumer<List<ChunkRef>> chunks, Consumer<byte[]> items) {
        for (Waiting waiting : row.getVersions()) {
            if (waiting.getContent() != null) {
                verifier.forEachBatch(waiting.getContent(), chunks);
            }
            items.accept(ITEMS.encode(new ExportedVersion(siphon.consign(row.getName(), waiting))));
        }
    }

    @Override
    public boolean unpack(String site, byte[] item) {
        Object body = ((ExportedVersion) ITEMS.decodeUntrusted(item, 0)).getBody();
        if (body instanceof VersionHeld held) {
            acknowledge(site, PackageNames.pkg(held.getName()), held.getVersion());
            return false;
        }
        if (Futures.await(siphon.receive(site, (Consigned) body)) instanceof Refusal refusal
                && !ReplicaProblems.STALE_VERSION.is(refusal)) {
            throw new RefusedException(refusal);
        }
        return true;
    }

    /** Dequeues what a site has acknowledged: a version, the earlier ones of its instance, and all queued before them. */
    private void acknowledge(String site, String name, Version held) {
        String key = PackageNames.keyOf(name);
        ShowQueue from = new ShowQueue(site, 1, name);
        List<Waiting> waiting = Futures.await(packages.service().read(key, from, SiphonQueue.class)).getQueue().stream()
                .filter(row -> row.getName().equals(name))
                .flatMap(row -> row.getVersions().stream())
                .toList();
        int covered = 0;
        for (int index = 0; index < waiting.size(); index++) {
            Version version = waiting.get(index).getVersion();
            if (version.getInstance() == held.getInstance() && version.getNumber() <= held.getNumber()) {
                covered = index + 1;
            }
        }
        if (covered > 0) {
            RecordSiphoned report = new RecordSiphoned(waiting.subList(0, covered).stream()
                    .map(one -> new Siphoned(site, name, one.getVersion(), null))
                    .toList());
            new QueryResult(0, Futures.await(packages.service().report(Call.NODE, Call.of(key, report))))
                    .as(Done.class);
        }
    }

    /** Returns a page of the queue's rows that sort after a name. */
    private List<QueueRow> queue(String key, String site, String after) {
        return Futures.await(packages.service().read(key, new ShowQueue(site, PAGE, after), SiphonQueue.class))
                .getQueue()
                .stream()
                .filter(row -> !row.getName().equals(after))
                .toList();
    }
}
