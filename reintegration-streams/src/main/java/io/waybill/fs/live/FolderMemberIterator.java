package io.waybill.fs.live;

import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.Resource;
import java.util.Collections;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Iterates over a folder's members, and holds only one page of them in memory. */
public final class FolderMemberIterator implements Iterator<Resource> {
    private final Function<String, Members> pageAfter;
    private Iterator<Resource> page = Collections.emptyIterator();
    private @Nullable String after = "";

    /** {@code pageAfter} returns the page that follows a name, or the first page for the empty name. */
    public FolderMemberIterator(Function<String, Members> pageAfter) {
        this.pageAfter = pageAfter;
    }

    @Override
    public boolean hasNext() {
        while (!page.hasNext() && after != null) {
            Members next = pageAfter.apply(after);
            page = next.getResources().iterator();
            after = next.getNext();
        }
        return page.hasNext();
    }

    @Override
    public Resource next() {
        if (!hasNext()) {
            throw new NoSuchElementException();
        }
        return page.next();
    }
}
