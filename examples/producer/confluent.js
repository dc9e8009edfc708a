// Confluent's client against a node's registry.
//   confluent.js REGISTRY decode TOPIC FILE
//   confluent.js REGISTRY encode TOPIC FILE SPOOL TEXT
const fs = require("node:fs");
const { SchemaRegistryClient, AvroDeserializer, AvroSerializer, SerdeType } = require("@confluentinc/schemaregistry");

const [registry, verb, topic, file, spool, text] = process.argv.slice(2);
const client = new SchemaRegistryClient({ baseURLs: [registry] });

async function decode() {
  const value = await new AvroDeserializer(client, SerdeType.VALUE, {}).deserialize(topic, fs.readFileSync(file));
  console.log(JSON.stringify(value, (_name, part) => (part?.type === "Buffer" ? Buffer.from(part).toString() : part)));
}

async function encode() {
  const message = {
    entry: 0,
    keys: {},
    keywords: [],
    expires: null,
    sender: null,
    spooler: null,
    body: Buffer.from(text),
    chunks: [],
  };
  const request = {
    key: spool,
    requestId: null,
    replyTo: null,
    command: { "io.waybill.avro.spool.SpoolMessage": { message } },
  };
  const serializer = new AvroSerializer(client, SerdeType.VALUE, { useLatestVersion: true });
  fs.writeFileSync(file, await serializer.serialize(topic, request));
}

({ decode, encode })[verb]().catch((failure) => {
  console.error(failure);
  process.exit(1);
});
