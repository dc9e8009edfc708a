package io.waybill.http;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.host.Service;
import java.util.List;

/** Looks up a node's services by name, for the routes that serve any of them. */
public record NodeServices(List<Service> all) {
    private static final Problem NO_SUCH_SERVICE = new Problem("NoSuchService", RefusalKind.NOT_FOUND);

    public List<String> names() {
        return all.stream().map(service -> service.rules().name()).toList();
    }

    public Service fromPathParam(RoutingContext http) {
        String name = http.pathParam("service");
        return all.stream()
                .filter(service -> service.rules().name().equals(name))
                .findFirst()
                .orElseThrow(() -> NO_SUCH_SERVICE.exception(
                        "there is no service %s; this node has %s", name, String.join(", ", names())));
    }
}
