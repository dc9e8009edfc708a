package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.RefusedException;
import io.waybill.http.HttpResponses;
import io.waybill.http.UserContent;
import java.io.IOException;
import java.util.Iterator;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.function.Function;
import java.util.stream.Stream;

/** Writes the response to one WebDAV request, from threads that may block. Browsers are told to sandbox its content. */
final class DavResponse {
    static final String XML = "application/xml; charset=utf-8";

    /** A step is work that may block. Its failure is sent as the response. */
    interface Step {
        void run() throws IOException;
    }

    private final RoutingContext http;
    private final HttpServerResponse response;
    private final Executor blocking;
    private final Semaphore streams;

    DavResponse(RoutingContext http, Executor blocking, Semaphore streams) {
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

    DavResponse header(String name, String value) {
        response.putHeader(name, value);
        return this;
    }

    DavResponse type(String contentType) {
        UserContent.sandboxed(response, contentType);
        return this;
    }

    void end(int status) {
        response.setStatusCode(status).end();
    }

    void xml(int status, String document) {
        type(XML).response.setStatusCode(status).end(document);
    }

    /** Sends the parts as fast as the caller reads them. No thread waits for the caller meanwhile. */
    void stream(int status, Iterator<byte[]> parts) {
        if (http.request().method().equals(HttpMethod.HEAD)) {
            end(status);
        } else {
            response.setStatusCode(status);
            new ResponseStreamer(http, parts, this, streams).start();
        }
    }

    /** {@linkplain #stream Streams} a text that consists of a start, a part for each item, and an end. */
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

    /** Sends a refusal. If the headers have been sent, closes the connection, so that the caller sees the body is cut off. */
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
            HttpResponses.fail(http, failure);
        } else {
            xml(status, DavProblems.bodyOf(refusal));
        }
    }
}
