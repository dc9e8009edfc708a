package io.waybill.fs.live;

import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.Resource;
import java.util.Iterator;

/** A fileset's files and folders by path, as they are or as they were. Every call blocks, and throws what refuses it. */
public interface ReadableTree {
    /** The empty path is the top. */
    Resource find(String path, Conditions conditions);

    /** In the order of their names. Pages are read as they are reached. */
    Iterator<Resource> members(Resource folder);
}
