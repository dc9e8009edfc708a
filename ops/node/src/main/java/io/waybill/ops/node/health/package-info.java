@NullMarked
package io.waybill.ops.node.health;

import org.jspecify.annotations.NullMarked;
