package io.waybill.http;

import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.fs.ConfigureFileset;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.fs.Filesets;
import org.jspecify.annotations.Nullable;

/** The routes under {@code /v1/filesets}. Content travels over the InterMezzo protocol. */
public final class FolderRoutes implements HttpApi.Routes {
    private static final String FILESET = "/v1/filesets/:name";

    private static final Listing<FilesetList, FilesetInfo> FILESETS = new Listing<>("fs", Filesets.FILESETS);

    private final Filesets filesets;
    private final Bodies bodies;

    public FolderRoutes(Filesets filesets, Bodies bodies) {
        this.filesets = filesets;
        this.bodies = bodies;
    }

    @Override
    public void mount(Router router) {
        router.get("/v1/filesets")
                .handler(http -> FILESETS.answer(http, new QueryString(http, "after").text("after"), filesets::list));
        router.get(FILESET).handler(http -> Responses.answer(http, filesets.show(QueryString.nameOnly(http))));
        router.get(FILESET + "/log").handler(this::log);
        router.get(FILESET + "/conflicts")
                .handler(http -> Responses.answer(
                        http, filesets.conflicts(http.pathParam("name"), after(new QueryString(http, "after")))));
        router.post(FILESET).handler(Commands.named(filesets.service(), bodies, CreateFileset.class));
        router.post(FILESET + "/configure").handler(Commands.named(filesets.service(), bodies, ConfigureFileset.class));
        router.post(FILESET + "/resolve").handler(Commands.named(filesets.service(), bodies, ResolveConflict.class));
        router.post(FILESET + "/forget").handler(Commands.named(filesets.service(), bodies, ForgetHistory.class));
    }

    private void log(RoutingContext http) {
        QueryString query = new QueryString(http, "path", "after");
        Responses.answer(
                http,
                filesets.history(
                        http.pathParam("name"),
                        requireNonNullElse(query.text("path"), ""),
                        requireNonNullElse(after(query), 0L)));
    }

    private static @Nullable Long after(QueryString query) {
        String after = query.text("after");
        return after == null ? null : QueryString.integer("after", after);
    }
}
