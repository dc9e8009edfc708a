package io.waybill.ops.lab.peers;

import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.mqtt.MqttConnAckMessage;
import io.netty.handler.codec.mqtt.MqttConnectReturnCode;
import io.netty.handler.codec.mqtt.MqttDecoder;
import io.netty.handler.codec.mqtt.MqttEncoder;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageBuilders;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.waybill.ops.lab.measure.BenchLoad;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** An MQTT 3.1.1 client at QoS 1, with a session that lasts. It is light enough to leave the cores to the server. */
public final class MqttDevice {
    private final Channel channel;
    private final CompletableFuture<Void> connected = new CompletableFuture<>();

    /** The callbacks of the requests in flight, which a server answers in order. */
    private final Deque<Consumer<@Nullable Throwable>> awaited = new ArrayDeque<>();

    private volatile Runnable onMessage = () -> {};
    private int lastId;

    public MqttDevice(EventLoopGroup thread, InetSocketAddress server, String id) {
        channel = new Bootstrap()
                .group(thread)
                .channel(NioSocketChannel.class)
                .handler(new ChannelInitializer<Channel>() {
                    @Override
                    protected void initChannel(Channel fresh) {
                        fresh.pipeline()
                                .addLast(
                                        new FlushConsolidationHandler(256, true),
                                        new MqttDecoder(),
                                        MqttEncoder.INSTANCE,
                                        new Reader());
                    }
                })
                .connect(server)
                .syncUninterruptibly()
                .channel();
        channel.writeAndFlush(
                MqttMessageBuilders.connect().clientId(id).cleanSession(false).build());
    }

    public CompletableFuture<Void> connected() {
        return connected;
    }

    public boolean isOpen() {
        return channel.isActive();
    }

    public CompletableFuture<Void> subscribe(String filter, Runnable onEachMessage) {
        onMessage = onEachMessage;
        CompletableFuture<Void> subscribed = new CompletableFuture<>();
        channel.eventLoop()
                .execute(() -> ask(
                        MqttMessageBuilders.subscribe()
                                .messageId(nextId())
                                .addSubscription(MqttQoS.AT_LEAST_ONCE, filter)
                                .build(),
                        failure -> subscribed.complete(null)));
        return subscribed;
    }

    public BenchLoad.Caller publisher(String topic) {
        return (body, done) -> channel.eventLoop()
                .execute(() -> ask(
                        MqttMessageBuilders.publish()
                                .topicName(topic)
                                .qos(MqttQoS.AT_LEAST_ONCE)
                                .messageId(nextId())
                                .payload(Unpooled.wrappedBuffer(body))
                                .build(),
                        done));
    }

    private int nextId() {
        lastId = lastId % 0xFFFF + 1;
        return lastId;
    }

    private void ask(MqttMessage packet, Consumer<@Nullable Throwable> done) {
        awaited.add(done);
        channel.writeAndFlush(packet);
    }

    private final class Reader extends SimpleChannelInboundHandler<MqttMessage> {
        @Override
        protected void channelRead0(ChannelHandlerContext context, MqttMessage packet) {
            if (packet instanceof MqttPublishMessage publish) {
                context.writeAndFlush(MqttMessageBuilders.pubAck()
                        .packetId(publish.variableHeader().packetId())
                        .build());
                onMessage.run();
            } else if (!(packet instanceof MqttConnAckMessage answer)) {
                awaited.remove().accept(null);
            } else if (answer.variableHeader().connectReturnCode() == MqttConnectReturnCode.CONNECTION_ACCEPTED) {
                connected.complete(null);
            }
        }

        @Override
        public void channelInactive(ChannelHandlerContext context) {
            IOException closed = new IOException("the server has closed an MQTT connection");
            connected.completeExceptionally(closed);
            awaited.forEach(done -> done.accept(closed));
            awaited.clear();
        }
    }
}
