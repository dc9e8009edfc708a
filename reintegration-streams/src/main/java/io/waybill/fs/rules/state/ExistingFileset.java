package io.waybill.fs.rules.state;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.fs.rules.state.FolderTables.fileset;

import io.waybill.avro.fs.Fileset;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.View;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/** Runs rules and queries that need their fileset to exist. */
public final class ExistingFileset {
    private ExistingFileset() {}

    /** Runs a rule on the fileset, or refuses if the fileset does not exist. */
    public static Decision with(View view, Function<Fileset, Decision> rule) {
        Fileset fileset = fileset(view);
        return fileset != null
                ? rule.apply(fileset)
                : refuse(
                        FolderProblems.NO_SUCH_FILESET,
                        view.get(FolderTables.REMOVALS.and(view.key())) == null
                                ? "there is no fileset %s; create it first"
                                : "the fileset %s has been removed; its replicas keep their files",
                        view.key());
    }

    public static SpecificRecord read(View view, Function<Fileset, SpecificRecord> query) {
        return with(view, fileset -> accept().answering(query.apply(fileset))).answer();
    }
}
