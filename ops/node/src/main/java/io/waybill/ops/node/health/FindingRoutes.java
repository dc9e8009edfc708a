package io.waybill.ops.node.health;

import static io.waybill.http.RouteRight.ANY_TOKEN;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Bearer;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteTable;
import io.waybill.schemas.JsonOutput;
import java.util.List;

/** Serves the site's findings. A caller is told only of those about what it may read. */
public final class FindingRoutes implements RouteTable.Group {
    private static final List<String> SERVICES = List.of("node", "spool", "pkg", "imip", "cluster", "fs");
    private static final int USUAL_PAGE = 1000;

    private final HealthSurvey survey;
    private final Timers timers;

    public FindingRoutes(HealthSurvey survey, Timers timers) {
        this.survey = survey;
        this.timers = timers;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get("/v1/findings", ANY_TOKEN, this::answer);
    }

    private void answer(RoutingContext http) {
        QueryString query = new QueryString(http, "after", "limit", "fresh");
        int after = query.number("after", 0, 0, Integer.MAX_VALUE - USUAL_PAGE);
        int limit = query.number("limit", USUAL_PAGE, 1, USUAL_PAGE);
        Bearer bearer = RequestAuthorizer.bearer(http);
        HttpResponses.when(http, survey.findings(query.flag("fresh") && after == 0), all -> {
            List<Finding> shown = all.stream()
                    .filter(finding -> bearer.may(finding.subject().need()))
                    .toList();
            HttpResponses.send(http, 200, json -> {
                JsonOutput.writeField(json, "time", timers.now());
                json.writeNumberField("total", shown.size());
                JsonOutput.writeField(
                        json,
                        "findings",
                        shown.stream()
                                .skip(after)
                                .limit(limit)
                                .map(Finding::shown)
                                .toList());
                JsonOutput.writeField(
                        json,
                        "unseen",
                        SERVICES.stream()
                                .filter(service -> !bearer.may(RequiredRight.everywhere(Right.READ, service)))
                                .toList());
                JsonOutput.writeField(json, "next", after + limit < shown.size() ? after + limit : null);
            });
        });
    }
}
