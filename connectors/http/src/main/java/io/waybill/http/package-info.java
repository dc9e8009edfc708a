/** Holds the HTTP/JSON API, which translates requests and has no rules. {@code openapi.yaml} describes it. */
@NullMarked
package io.waybill.http;

import org.jspecify.annotations.NullMarked;
