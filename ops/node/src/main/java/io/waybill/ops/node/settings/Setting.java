package io.waybill.ops.node.settings;

/** Every name that the configuration file can set. */
public enum Setting {
    DATA("data"),
    PORT("port"),
    KAFKA("kafka"),
    KAFKA_CONFIG("kafka-config"),
    SCHEMA_REGISTRY("schema-registry"),
    SCHEMA_REGISTRY_CONFIG("schema-registry-config"),
    PARTITIONS("partitions"),
    REPLICA("replica"),
    SITE("site"),
    JOIN("join"),
    NETWORKS("networks"),
    CREDENTIALS("credentials"),
    LINK_PORT("link.port"),
    LINK_INSECURE("link.insecure"),
    LINK_TIMEOUT("link.timeout-seconds"),
    TLS_CERTIFICATE("tls.certificate"),
    TLS_KEY("tls.key"),
    TLS_CA("tls.ca"),
    ACCESS_SECRET("access.secret"),
    ACCESS_GROUP("access.group"),
    HTTP_HOST("http.host"),
    HTTP_PORT("http.port"),
    HTTP_NAMES("http.names"),
    HTTP_INSECURE("http.insecure"),
    KAFKA_PORT("kafka.port"),
    CONTROLLER_PORT("controller.port"),
    IMIP_HOST("imip.host"),
    IMIP_PORT("imip.port"),
    IMIP_INSECURE("imip.insecure"),
    IMIP_CLIENTS("imip.clients"),
    IMIP_HUBS("imip.hubs"),
    IMIP_CACHE_BYTES("imip.cache-bytes"),
    IMIP_MAX_MUXES("imip.max-muxes"),
    IMIP_MAX_OBJECT_BYTES("imip.max-object-bytes"),
    ECE_HOST("ece.host"),
    ECE_PORT("ece.port"),
    ECE_INSECURE("ece.insecure"),
    FS_HOST("fs.host"),
    FS_PORT("fs.port"),
    FS_INSECURE("fs.insecure"),
    MQTT_HOST("mqtt.host"),
    MQTT_PORT("mqtt.port"),
    MQTT_INSECURE("mqtt.insecure"),
    MQTT_SPOOL("mqtt.spool"),
    MAX_MESSAGE_BYTES("spool.max-message-bytes"),
    HISTORY_KEEP("history.keep");

    private final String text;

    Setting(String text) {
        this.text = text;
    }

    @Override
    public String toString() {
        return text;
    }
}
