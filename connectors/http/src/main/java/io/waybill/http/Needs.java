package io.waybill.http;

import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.imip.CleanCaches;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CheckLock;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.RemoveDir;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetPlayThrough;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.access.Need;
import java.util.Set;
import org.apache.avro.specific.SpecificRecord;

/** What it takes to send a command, and to see an event. */
final class Needs {
    /** Any other command is for administrators. */
    private static final Set<Class<?>> WRITES = Set.of(
            SpoolMessage.class,
            WriteCheckpoint.class,
            Discard.class,
            SetReplayPointer.class,
            SetCheckpointPointer.class,
            SetPlayThrough.class,
            Cancel.class,
            CreateDir.class,
            RemoveDir.class,
            CreatePackage.class,
            RemovePackage.class,
            LockPackage.class,
            CheckLock.class,
            AssignVersion.class,
            CommitVersion.class,
            CleanCaches.class,
            ResolveConflict.class);

    /** Their key is a site, and they are about any spool's messages. */
    private static final Set<Class<?>> OUTBOX_EVENTS =
            Set.of(MessageQueued.class, MessagesDelivered.class, MessagesHeld.class);

    private Needs() {}

    static Need toSend(String service, Call call) {
        SpecificRecord command = call.command();
        if (command instanceof ForwardMessage forward) {
            return new Need(Right.WRITE, service, forward.getSpool());
        }
        boolean write = command instanceof UnlockPackage unlock
                ? unlock.getBreakRights() == BreakRights.OWNER_ONLY
                : WRITES.contains(command.getClass());
        return new Need(write ? Right.WRITE : Right.ADMIN, service, call.key());
    }

    static Need toSee(String service, Event event) {
        SpecificRecord payload = event.payload();
        if (OUTBOX_EVENTS.contains(payload.getClass())) {
            return Need.everywhere(Right.READ, service);
        }
        // A package's key is only the first arc of its name.
        return new Need(
                Right.READ,
                service,
                service.equals("pkg")
                        ? payload.get(payload.getSchema().getField("name").pos())
                                .toString()
                        : event.key());
    }
}
