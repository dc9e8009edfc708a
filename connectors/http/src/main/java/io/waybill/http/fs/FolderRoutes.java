package io.waybill.http.fs;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.named;
import static io.waybill.http.RouteRight.somewhere;
import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.fs.ConfigureFileset;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.RemoveFileset;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.fs.FolderService;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.http.VisibleList;
import org.jspecify.annotations.Nullable;

/** Serves the routes under {@code /v1/filesets}. File content travels over InterMezzo, the sync protocol, instead. */
public final class FolderRoutes implements RouteTable.Group {
    private static final String FILESET = "/v1/filesets/:name";

    private static final VisibleList<FilesetList, FilesetInfo> FILESETS =
            new VisibleList<>("fs", FolderService.FILESETS);

    private final FolderService filesets;

    public FolderRoutes(FolderService filesets) {
        this.filesets = filesets;
    }

    @Override
    public void mount(RouteTable routes) {
        RouteRight reader = named(READ, "fs");
        routes.get(
                "/v1/filesets",
                somewhere(READ, "fs"),
                http -> FILESETS.answer(http, new QueryString(http, "after").text("after"), filesets::list));
        routes.get(FILESET, reader, http -> HttpResponses.answer(http, filesets.show(QueryString.nameOnly(http))));
        routes.get(FILESET + "/log", reader, this::log);
        routes.get(
                FILESET + "/conflicts",
                reader,
                http -> HttpResponses.answer(
                        http, filesets.conflicts(http.pathParam("name"), after(new QueryString(http, "after")))));
        routes.command(FILESET, filesets.service(), CreateFileset.class);
        routes.command(FILESET + "/configure", filesets.service(), ConfigureFileset.class);
        routes.command(FILESET + "/resolve", filesets.service(), ResolveConflict.class);
        routes.command(FILESET + "/remove", filesets.service(), RemoveFileset.class);
        routes.command(FILESET + "/forget", filesets.service(), ForgetHistory.class);
    }

    private void log(RoutingContext http) {
        QueryString query = new QueryString(http, "path", "after");
        HttpResponses.answer(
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
