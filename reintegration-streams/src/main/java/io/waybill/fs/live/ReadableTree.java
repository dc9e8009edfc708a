package io.waybill.fs.live;

import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.Resource;
import java.util.Iterator;

/** Reads a fileset's present or past files and folders by path. Every call blocks, and throws its refusal. */
public interface ReadableTree {
    /** Looks up a path. The empty path names the root. */
    Resource find(String path, Conditions conditions);

    /** Lists a folder's members in name order. Pages are read as the iterator reaches them. */
    Iterator<Resource> members(Resource folder);
}
