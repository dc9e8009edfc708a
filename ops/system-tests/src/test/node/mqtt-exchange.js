// Sends a message at each QoS in both versions to a session that is away, and prints what that gets on its return.
import mqtt from "mqtt";

const [url, topic] = process.argv.slice(2);

for (const protocolVersion of [4, 5]) {
  for (const qos of [0, 1, 2]) {
    const own = `${topic}/${protocolVersion}/${qos}`;
    const session = { protocolVersion, clientId: own, clean: false, properties: { sessionExpiryInterval: 60 } };
    const earlier = await mqtt.connectAsync(url, session);
    await earlier.subscribeAsync(own, { qos });
    await earlier.endAsync();

    const writer = await mqtt.connectAsync(url, { protocolVersion });
    await writer.publishAsync(own, "away", { qos: Math.max(qos, 1) });
    const reader = mqtt.connect(url, session);
    reader.once("connect", () => writer.publish(own, "back", { qos }));
    await new Promise((resolve) => {
      reader.on("message", (_, body, packet) => {
        console.log(`${protocolVersion} ${packet.qos} ${body}`);
        if (`${body}` === "back") resolve();
      });
    });
    await Promise.all([reader.endAsync(), writer.endAsync()]);
  }
}
