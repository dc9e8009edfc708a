package io.waybill.ece.node;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.vertx.core.parsetools.RecordParser;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Hello;
import io.waybill.avro.token.Right;
import io.waybill.cluster.ClusterService;
import io.waybill.cluster.live.MemberSession;
import io.waybill.cluster.live.MemberTransport;
import io.waybill.cluster.rules.ClusterProblems;
import io.waybill.ece.internal.EceFrames;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.schemas.MalformedException;
import java.net.BindException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Accepts members' ECE connections, authenticates them, and passes their frames to the membership service. */
public final class EceListener implements AutoCloseable {
    /** This limits the memory that a peer can make this node hold before it has authenticated. */
    private static final int MAX_HELLO_BYTES = 4096;

    private static final int MAX_UNSENT_BYTES = 48 << 20;
    private static final Duration HELLO_TIMEOUT = Duration.ofSeconds(30);

    private final EventLoop loop;
    private final ClusterService clusters;
    private final Authenticator authenticator;

    /** The loop must be the one that the membership service runs on. */
    public EceListener(EventLoop loop, ClusterService clusters, Authenticator authenticator) {
        this.authenticator = authenticator;
        this.loop = loop;
        this.clusters = clusters;
    }

    public void start(Endpoint where, Tls tls, CallerCheck callers) throws BindException {
        loop.listen(
                loop.vertx()
                        .createNetServer(tls.serving(new NetServerOptions().setAcceptBacklog(1024)))
                        .connectHandler(
                                socket -> new Connection(socket, authenticator.unless(callers.objection(socket)))),
                where);
    }

    /** Stops the loop before the connections close, so that no member counts as having left. */
    @Override
    public void close() {
        loop.stop(() -> {});
    }

    private final class Connection implements MemberTransport {
        private final NetSocket socket;
        private final Authenticator authenticator;
        private final MemberSession session;
        private final RecordParser lines = RecordParser.newDelimited("\n").maxRecordSize(MAX_HELLO_BYTES);
        private final Runnable cancelDeadline;
        private boolean closed;
        private boolean greeted;
        private boolean admitted;
        private Runnable stopWatching = () -> {};

        Connection(NetSocket socket, Authenticator authenticator) {
            this.authenticator = authenticator;
            this.socket = socket;
            session = clusters.connect(this);
            cancelDeadline = loop.after(HELLO_TIMEOUT, () -> session.end(Problem.BAD_RECORD.refusal("no Hello came")));
            lines.handler(this::read)
                    .exceptionHandler(tooLong -> session.end(ClusterProblems.MESSAGE_TOO_LARGE.refusal(
                            "a line is too long; a message has up to %d bytes", MemberSession.MAX_MESSAGE_BYTES)));
            socket.setWriteQueueMaxSize(MAX_UNSENT_BYTES)
                    .handler(bytes -> {
                        if (!closed) {
                            lines.handle(bytes);
                        }
                    })
                    .exceptionHandler(failure -> session.onClosed())
                    .closeHandler(gone -> {
                        closed = true;
                        stopWatching.run();
                        session.onClosed();
                    });
        }

        @Override
        public void send(SpecificRecord frame) {
            if (socket.writeQueueFull()) {
                loop.execute(() -> session.end(new Evicted("it does not read what it is sent")));
            } else {
                socket.write(Buffer.buffer(EceFrames.encode(frame)));
            }
        }

        @Override
        public void close() {
            closed = true;
            EventLoop.hangUp(socket);
        }

        private void read(Buffer line) {
            try {
                EceFrames.decode(line.getBytes()).filter(frame -> !closed).ifPresent(frame -> {
                    cancelDeadline.run();
                    if (!greeted && frame instanceof Hello hello) {
                        greet(hello);
                    } else if (admitted || !greeted) {
                        session.receive(frame);
                    }
                });
            } catch (MalformedException e) {
                session.end(RefusedException.refusalOf(e));
            }
        }

        /** Authenticates a Hello. Frames that arrive meanwhile are dropped, like all frames before the Welcome. */
        private void greet(Hello hello) {
            greeted = true;
            CompletableFuture<Bearer> found = authenticator.identify(hello.getToken());
            hello.setToken(null);
            found.thenAcceptAsync(bearer -> admit(hello, bearer), found.isDone() ? Runnable::run : loop)
                    .exceptionallyAsync(
                            failure -> {
                                session.end(RefusedException.refusalOf(failure));
                                return null;
                            },
                            loop);
        }

        private void admit(Hello hello, Bearer bearer) {
            bearer.require(new RequiredRight(Right.WRITE, "cluster", hello.getCluster()));
            if (!closed) {
                admitted = true;
                stopWatching = bearer.onRevoked(why -> loop.execute(() -> session.end(why)));
                lines.maxRecordSize(EceFrames.MAX_LINE_BYTES);
                if (!authenticator.isOpen()) {
                    session.actFor(bearer.principal());
                }
                session.receive(hello);
            }
        }
    }
}
