package io.waybill.fs.live;

import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.Resource;
import java.util.Collections;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A folder's members, of which it holds one page. */
public final class MemberPages implements Iterator<Resource> {
    private final Function<String, Members> pageAfter;
    private Iterator<Resource> page = Collections.emptyIterator();
    private @Nullable String after = "";

    /** The function gives the page after a name, or the first for the empty one. */
    public MemberPages(Function<String, Members> pageAfter) {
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
