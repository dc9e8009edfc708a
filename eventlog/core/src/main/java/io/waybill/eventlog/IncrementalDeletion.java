package io.waybill.eventlog;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.ClearRemains;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.RemainingRows;
import io.waybill.avro.RemainsCleared;
import io.waybill.avro.ShowRemains;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * Deletes the rows of something that has been removed. There may be millions, so a timer deletes a few hundred at a
 * time. The stored records call such rows remains. A service that uses this class must {@linkplain #declareIn declare}
 * it.
 */
public final class IncrementalDeletion {
    /** Names the deletion of all that a key held. Whatever is next created under that key reuses the same prefixes. */
    public static final String WHOLE_KEY = "all";

    public static final Problem STILL_DELETING = new Problem("StillBeingRemoved", RefusalKind.CONFLICT);
    /** A step counts rows and not bytes, whose number depends on the release that wrote them. Never change this value. */
    private static final int ROWS_PER_STEP = 500;

    private static final Key<RemainingRows> TABLE = Key.table(10, RemainingRows.class);

    private IncrementalDeletion() {}

    public static Rulebook.Builder declareIn(Rulebook.Builder rules) {
        return rules.report(
                        ClearRemains.class,
                        (clear, view) -> exist(view, clear.getName())
                                ? Decision.accept(new RemainsCleared(clear.getName()))
                                : Decision.accept())
                .onFullDisk(ClearRemains.class)
                .event(
                        RemainsCleared.class,
                        (event, state) ->
                                clear(state, event.getName(), requireNonNull(state.get(key(state, event.getName())))))
                .temporary(STILL_DELETING)
                .query(
                        ShowRemains.class,
                        RemainingRows.class,
                        (show, view) -> requireNonNullElse(
                                view.get(key(view, show.getName())),
                                new RemainingRows(List.of(), ByteBuffer.allocate(0))));
    }

    /** Deletes all rows under the prefixes, the first of them at once. The key must have no other deletion of that name. */
    public static void start(State state, String name, List<Key<?>> prefixes) {
        List<ByteBuffer> all =
                prefixes.stream().map(prefix -> ByteBuffer.wrap(prefix.bytes())).toList();
        clear(state, name, new RemainingRows(all, all.get(0)));
    }

    /** Returns the creation, or a refusal while the rows {@linkplain #WHOLE_KEY of the key} are still being deleted. */
    public static Decision whenGone(View view, Decision creation) {
        return exist(view, WHOLE_KEY)
                ? Decision.refuse(
                        STILL_DELETING, "what %s held is still being deleted; call again in a moment", view.key())
                : creation;
    }

    private static boolean exist(View view, String name) {
        return view.get(key(view, name)) != null;
    }

    private static void clear(State state, String name, RemainingRows remaining) {
        List<ByteBuffer> prefixes = remaining.getPrefixes();
        int left = ROWS_PER_STEP;
        for (int place = 0; place < prefixes.size(); place++) {
            ByteBuffer prefix = prefixes.get(place);
            List<Key<?>> found = state.keys(keyOf(prefix), keyOf(place == 0 ? remaining.getFrom() : prefix), left);
            found.forEach(state::delete);
            left -= found.size();
            if (left == 0) {
                state.put(
                        key(state, name),
                        new RemainingRows(
                                prefixes.subList(place, prefixes.size()),
                                ByteBuffer.wrap(found.get(found.size() - 1).bytes())));
                state.plan(timer(name), state.now(), new ClearRemains(name));
                return;
            }
        }
        if (exist(state, name)) {
            state.delete(key(state, name));
            state.drop(timer(name));
        }
    }

    private static Key<?> keyOf(ByteBuffer bytes) {
        return Key.untyped(AvroModel.bytesOf(bytes));
    }

    private static Key<RemainingRows> key(View view, String name) {
        return TABLE.and(view.key()).and(name);
    }

    private static String timer(String name) {
        return "remains of " + name;
    }
}
