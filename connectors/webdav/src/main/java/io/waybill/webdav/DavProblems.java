package io.waybill.webdav;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.http.HttpResponses;
import java.util.Map;

/** Names the WebDAV connector's own refusals, and maps them and the folder service's to HTTP statuses and bodies. */
final class DavProblems {
    static final Problem BAD_HEADER = new Problem("BadHeader", RefusalKind.INVALID);
    static final Problem BAD_XML = new Problem("BadXml", RefusalKind.INVALID);
    static final Problem BODY_CUT = new Problem("BodyCut", RefusalKind.INVALID);
    static final Problem BODY_DAMAGED = new Problem("BodyDamaged", RefusalKind.INVALID);
    static final Problem BODY_TOO_LARGE = new Problem("BodyTooLarge", RefusalKind.TOO_LARGE);
    static final Problem READ_ONLY = new Problem("ReadOnly", RefusalKind.FORBIDDEN);
    static final Problem INFINITE_DEPTH = new Problem("InfiniteDepth", RefusalKind.FORBIDDEN);
    static final Problem NO_SUCH_METHOD = new Problem("NoSuchMethod", RefusalKind.INVALID);
    static final Problem UNKNOWN_BODY = new Problem("UnknownBody", RefusalKind.INVALID);
    static final Problem OUTSIDE_THE_FILE = new Problem("RangeOutsideTheFile", RefusalKind.INVALID);
    static final Problem ELSEWHERE = new Problem("DestinationElsewhere", RefusalKind.INVALID);

    private static final Map<String, Integer> STATUSES = Map.of(
            FolderProblems.PATH_EXISTS.name(),
            405,
            NO_SUCH_METHOD.name(),
            405,
            FolderProblems.PRECONDITION_FAILED.name(),
            412,
            UNKNOWN_BODY.name(),
            415,
            OUTSIDE_THE_FILE.name(),
            416,
            FolderProblems.LOCKED.name(),
            423,
            ELSEWHERE.name(),
            502,
            FolderProblems.NO_ROOM.name(),
            507,
            Problem.DISK_FULL.name(),
            507);

    /** Maps a refusal to its precondition element from section 16 of RFC 4918. */
    private static final Map<String, String> CONDITIONS = Map.of(
            INFINITE_DEPTH.name(), "<D:propfind-finite-depth/>",
            FolderProblems.NO_SUCH_LOCK.name(), "<D:lock-token-matches-request-uri/>");

    private DavProblems() {}

    static int statusOf(Refusal refusal) {
        return STATUSES.getOrDefault(refusal.getError(), HttpResponses.statusOf(refusal));
    }

    static String bodyOf(Refusal refusal) {
        return XmlMarkup.document(
                "error",
                CONDITIONS.getOrDefault(refusal.getError(), "")
                        + "<refusal xmlns=\"urn:waybill\" error=\"" + XmlMarkup.text(refusal.getError()) + "\">"
                        + XmlMarkup.text(refusal.getMessage()) + "</refusal>");
    }
}
