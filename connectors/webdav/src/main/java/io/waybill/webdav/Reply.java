package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.RefusedException;
import io.waybill.http.Door;
import io.waybill.http.Responses;
import java.io.IOException;
import java.util.Iterator;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.function.Function;
import java.util.stream.Stream;

/** A request's response, written from threads that may block. Whatever it carries is sandboxed. */
final class Reply {
    static final String XML = "application/xml; charset=utf-8";

    /** Work that may block, and whose failure is the response. */
    interface Step {
        void run() throws IOException;
    }

    private final RoutingContext http;
    private final HttpServerResponse response;
    private final Executor blocking;
    private final Semaphore streams;

    Reply(RoutingContext http, Executor blocking, Semaphore streams) {
        this.streams = streams;
        this.http = http;
        this.blocking = blocking;
        response = http.response();
    }

    void run(Step step) {
        try {
            blocking.execute(() -> {
                try {
                    step.run();
                } catch (IOException | RuntimeException failure) {
                    fail(failure);
                }
            });
        } catch (RejectedExecutionException stopping) {
            fail(stopping);
        }
    }

    Reply header(String name, String value) {
        response.putHeader(name, value);
        return this;
    }

    Reply type(String contentType) {
        Door.sandboxed(response, contentType);
        return this;
    }

    void end(int status) {
        response.setStatusCode(status).end();
    }

    void xml(int status, String document) {
        type(XML).response.setStatusCode(status).end(document);
    }

    /** Sends the parts as the caller takes them. No thread waits meanwhile. */
    void stream(int status, Iterator<byte[]> parts) {
        if (http.request().method().equals(HttpMethod.HEAD)) {
            end(status);
        } else {
            response.setStatusCode(status);
            new StreamedBody(http, parts, this, streams).start();
        }
    }

    /** As {@link #stream}, for a text with a part for each item. */
    <T> void list(int status, String start, Iterator<T> items, Function<T, String> part, String end) {
        stream(status, new Iterator<>() {
            private String before = start;
            private boolean ended;

            @Override
            public boolean hasNext() {
                return !ended;
            }

            @Override
            public byte[] next() {
                ended = !items.hasNext();
                String text = before + (ended ? end : part.apply(items.next()));
                before = "";
                return text.getBytes(UTF_8);
            }
        });
    }

    /** Once a part of the response has gone, only a broken connection can tell the caller that it is not whole. */
    void fail(Throwable failure) {
        if (response.closed() || response.ended()) {
            return;
        }
        Refusal refusal = RefusedException.refusalOf(failure);
        if (response.headWritten()) {
            http.request().connection().close();
            return;
        }
        int status = DavProblems.statusOf(refusal);
        Stream.of("Content-Length", "ETag", "Last-Modified").forEach(response.headers()::remove);
        if (status != 416) {
            response.headers().remove("Content-Range");
        }
        if (status == 401) {
            Responses.fail(http, failure);
        } else {
            xml(status, DavProblems.bodyOf(refusal));
        }
    }
}
