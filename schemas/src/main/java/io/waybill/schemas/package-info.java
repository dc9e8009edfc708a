/** How Waybill's Avro records become bytes and JSON, and how their schemas are registered. */
@NullMarked
package io.waybill.schemas;

import org.jspecify.annotations.NullMarked;
