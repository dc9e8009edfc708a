@NullMarked
package io.waybill.spool.rules.state;

import org.jspecify.annotations.NullMarked;
