/** Converts Waybill's Avro records to and from bytes and JSON, and registers their schemas. */
@NullMarked
package io.waybill.schemas;

import org.jspecify.annotations.NullMarked;
