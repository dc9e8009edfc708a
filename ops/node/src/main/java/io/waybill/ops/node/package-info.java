/** Puts a node together: its folder, its broker and registry, the engine, the services and the listeners. */
@NullMarked
package io.waybill.ops.node;

import org.jspecify.annotations.NullMarked;
