/** The HTTP/JSON API. It translates and holds no rule; {@code openapi.yaml} describes it. */
@NullMarked
package io.waybill.http;

import org.jspecify.annotations.NullMarked;
