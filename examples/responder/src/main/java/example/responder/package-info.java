/** A member of a cluster that answers each message. */
@NullMarked
package example.responder;

import org.jspecify.annotations.NullMarked;
