package io.waybill.client;

import io.waybill.client.internal.CommandPipeline;
import io.waybill.client.internal.HttpTransport;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Manages the directories and packages of a site. Wherever a site is named, {@code local} is the node's own. */
public final class Packages {
    public enum Only {
        LOCKED,
        /** Selects the packages that the listed site manages. */
        LOCAL,
        /** Selects the packages with a commit under way. */
        PENDING
    }

    private final HttpTransport transport;
    private final CommandPipeline pipeline;

    Packages(HttpTransport transport, CommandPipeline pipeline) {
        this.transport = transport;
        this.pipeline = pipeline;
    }

    /** Takes {@code dir/name}, and sends nothing. */
    public SharedPackage named(String name) {
        return new SharedPackage(transport, pipeline, name, null);
    }

    public void createDir(String dir) {
        CommandPipeline.await(
                pipeline.submit(dir, null, new CommandPipeline.Command("CreateDir", 0, json -> {}), false));
    }

    public void removeDir(String dir) {
        CommandPipeline.await(
                pipeline.submit(dir, null, new CommandPipeline.Command("RemoveDir", 0, json -> {}), false));
    }

    /** Throws NoSuchDir unless the directory exists. */
    public void checkDir(String dir) {
        transport.get("/v1/packages/check-dir?name=" + NodeApi.escape(dir));
    }

    public Stream<String> dirs(String site) {
        return transport
                .pages("/v1/packages/dirs?site=" + NodeApi.escape(site), "dirs")
                .map(dir -> dir.text("name"));
    }

    /** Lists the entries of one directory, or of all if that is null, by directory and name. */
    public Stream<PackageEntry> list(String site, @Nullable String dir, Only... filters) {
        StringBuilder path = new StringBuilder(
                "/v1/packages?site=" + NodeApi.escape(site) + (dir == null ? "" : "&dir=" + NodeApi.escape(dir)));
        Stream.of(filters)
                .forEach(filter -> path.append('&')
                        .append(filter.name().toLowerCase(Locale.ROOT))
                        .append("=true"));
        return transport.pages(path.toString(), "packages").map(PackageEntry::new);
    }
}
