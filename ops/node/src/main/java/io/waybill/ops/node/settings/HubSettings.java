package io.waybill.ops.node.settings;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.hub.live.Hub;
import java.util.List;

/** The settings of a node's object hub. */
public record HubSettings(ListenerSettings listener, List<String> others, Hub.Settings hub, int maxObjectBytes) {
    static HubSettings read(SettingValues values, int usualPort) {
        ListenerSettings listener =
                ListenerSettings.read(values, Setting.IMIP_HOST, Setting.IMIP_PORT, Setting.IMIP_INSECURE, usualPort);
        List<String> others = values.words(Setting.IMIP_HUBS);
        if (others.stream().anyMatch(address -> Endpoint.parse(address).isEmpty())) {
            throw values.wrong(Setting.IMIP_HUBS, "must be HOST:PORT, or several with spaces or commas between");
        }
        return new HubSettings(
                listener,
                others,
                new Hub.Settings(
                        listener.address(),
                        values.size(Setting.IMIP_CACHE_BYTES, 0, Integer.MAX_VALUE)
                                .orElse(64 << 20),
                        values.number(Setting.IMIP_MAX_MUXES, 1, 1_000_000).orElse(4096)),
                values.size(Setting.IMIP_MAX_OBJECT_BYTES, 1, 64 << 20).orElse(16 << 20));
    }
}
