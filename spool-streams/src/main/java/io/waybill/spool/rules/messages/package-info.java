@NullMarked
package io.waybill.spool.rules.messages;

import org.jspecify.annotations.NullMarked;
