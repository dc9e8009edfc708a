/** Who gets in at the embedded broker, and how Waybill's own processes sign in there. */
@NullMarked
package io.waybill.ops.node.kafka;

import org.jspecify.annotations.NullMarked;
